/**
 * What V8 knows of a function beyond its text: the variables around it, and where it was written. Compilers rename
 * the first and rewrite the second. The session is in this thread, opens no port, and answers at once.
 */
import { readFileSync } from 'node:fs';
import type { Debugger, Runtime, Session } from 'node:inspector';
import { createRequire, SourceMap } from 'node:module';
import { isAbsolute } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { runInThisContext } from 'node:vm';
import { remember } from '../../system/memo.js';

const HOLDER = '__haloclineInspected';

interface Inspection {
  readonly session: Session;
  ask<Answer>(method: string, params?: object): Answer;
  /** One of the function's internal properties, such as `[[Scopes]]`. */
  internal(name: string): Runtime.RemoteObject;
  valueOf(remote: Runtime.RemoteObject): unknown;
}

/** Gives nothing where there is no inspector, as under Node's permission model. */
function inspect<Result>(fn: object, use: (inspection: Inspection) => Result): Result | undefined {
  // The inspector looks in the main context, which under Jest is not ours.
  const global = runInThisContext('globalThis') as Record<string, unknown>;
  const holder = (global[HOLDER] = { fn, value: undefined });
  let session: Session | undefined;
  try {
    const inspector = createRequire(import.meta.url)('node:inspector') as { Session: typeof Session };
    (session = new inspector.Session()).connect();
    const ask = <Answer>(method: string, params = {}): Answer => {
      let answer: unknown;
      session!.post(method, params, (_, result) => (answer = result));
      return answer as Answer;
    };
    const idOf = (expression: string) =>
      ask<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression }).result.objectId;
    const { internalProperties } = ask<Runtime.GetPropertiesReturnType>('Runtime.getProperties', {
      objectId: idOf(`${HOLDER}.fn`),
      ownProperties: true,
    });
    return use({
      session,
      ask,
      internal: (name) => internalProperties!.find((property) => property.name === name)!.value!,
      valueOf({ objectId }) {
        ask('Runtime.callFunctionOn', {
          objectId: idOf(HOLDER),
          functionDeclaration: 'function (value) { this.value = value; }',
          arguments: [{ objectId }],
        });
        return holder.value;
      },
    });
  } catch {
    return undefined;
  } finally {
    session?.disconnect();
    delete global[HOLDER];
  }
}

type Variables = Readonly<Record<string, unknown>>;

/** The variables that a function can see, as they are now, innermost scope first. */
function scopesAround(fn: object): Variables[] {
  const listed = inspect(fn, ({ internal, valueOf }) => valueOf(internal('[[Scopes]]')));
  // The last is the global object.
  return Array.from((listed ?? []) as { object: Variables }[], ({ object }) => object).slice(0, -1);
}

export type KnownScopes = WeakMap<object, Variables[]>;

/** The innermost scope around a function that has a variable of some name. V8 is slow to ask, so its answer is kept in `known`. */
export function scopeWith(name: string, fn: object, known: KnownScopes): Variables | undefined {
  return remember(known, fn, () => scopesAround(fn)).find((variables) => Object.hasOwn(variables, name));
}

function sourceMapOf({ url, sourceMapURL }: Debugger.ScriptParsedEventDataType): SourceMap | undefined {
  if (!sourceMapURL) return undefined;
  try {
    const text = sourceMapURL.startsWith('data:')
      ? Buffer.from(sourceMapURL.slice(sourceMapURL.indexOf(',') + 1), 'base64').toString()
      : readFileSync(new URL(sourceMapURL, urlOf(url)), 'utf8');
    return new SourceMap(JSON.parse(text));
  } catch {
    return undefined;
  }
}

function urlOf(file: string, base?: URL): URL {
  return isAbsolute(file) ? pathToFileURL(file) : new URL(file, base);
}

/** `file:line` of a character of a function's text, in the file that the user wrote if there is a source map. */
export function locate(fn: object, character: number): string | undefined {
  return inspect(fn, ({ session, ask, internal }) => {
    const {
      scriptId,
      lineNumber,
      columnNumber = 0,
    } = internal('[[FunctionLocation]]').value as Debugger.Location;
    let script: Debugger.ScriptParsedEventDataType | undefined;
    session.on('Debugger.scriptParsed', ({ params }) => params.scriptId === scriptId && (script = params));
    ask('Debugger.enable');
    const { scriptSource } = ask<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', {
      scriptId,
    });

    // V8 points at the function's parameters, a little past the start of its text.
    const linesBefore = scriptSource.split('\n').slice(0, lineNumber - script!.startLine);
    const parameters = linesBefore.reduce((sum, line) => sum + line.length + 1, columnNumber);
    const start = scriptSource.lastIndexOf(Function.prototype.toString.call(fn), parameters);
    const lines = scriptSource.slice(0, start + character).split('\n');
    const entry = sourceMapOf(script!)?.findEntry(lines.length - 1, lines.at(-1)!.length);
    const file = urlOf(script!.url);
    return entry && 'originalLine' in entry
      ? `${fileURLToPath(urlOf(entry.originalSource, file))}:${entry.originalLine + 1}`
      : `${fileURLToPath(file)}:${lines.length + script!.startLine}`;
  });
}
