import { compile } from '../../../stencil/compile.js';
import { identityOf } from '../../../stencil/identity.js';
import type { Stencil } from '../../../stencil/stencil.js';
import { formatShape, show } from '../../../system/format.js';
import { type ParamChanges, paramsOf } from '../../arguments/params.js';
import { storedFields } from '../../fields/catalogue.js';
import { type Manifest, numbersOf, spellAll } from './manifest.js';

/** The part of a manifest that says what is being run. */
export type Subject = Pick<Manifest, 'stencil' | 'shape' | 'params' | 'fields' | 'receivers'>;

/** A name is its own file's if it is safe on any file system, including one that ignores case. */
function fileStems(named: readonly { name: string }[], kind: string): string[] {
  const lower = named.map(({ name }) => name.toLowerCase());
  return named.map(({ name }, index) => {
    const isSafe = /^\w[\w-]{0,63}$/.test(name) && !/^(con|prn|aux|nul|com\d|lpt\d)$/i.test(name);
    return isSafe && lower.indexOf(lower[index]) === index ? name : `${kind}.${index}`;
  });
}

export function subjectOf(stencil: Stencil, changes: ParamChanges | undefined): Subject {
  const fields = storedFields(compile(stencil));
  const receivers = stencil.receivers.map((name) => ({ name }));
  const params = paramsOf(stencil, changes);
  const [fieldStems, receiverStems] = [fileStems(fields, 'field'), fileStems(receivers, 'receiver')];
  return {
    stencil: identityOf(stencil),
    shape: stencil.volume.shape,
    params: spellAll(Object.fromEntries(Object.keys(stencil.params).map((name, at) => [name, params[at]]))),
    fields: fields.map(({ name, type, grid }, at) => ({
      name,
      type,
      file: `${fieldStems[at]}.npy`,
      ...(grid > 0 && { volume: grid }),
    })),
    receivers: receivers.map(({ name }, at) => ({ name, file: `${receiverStems[at]}.records.npy` })),
  };
}

export function filesOf({ fields, receivers }: Subject): string[] {
  return [...fields, ...receivers].map(({ file }) => file);
}

/** How a checkpoint's subject differs from a run's, if it does. */
export function differenceOf(saved: Subject, wanted: Subject): string | undefined {
  const contrast = (describe: (subject: Subject) => string): string | undefined =>
    describe(saved) === describe(wanted)
      ? undefined
      : `it has ${describe(saved)}, and this run has ${describe(wanted)}`;
  const list = (kind: string, items: string[]) =>
    items.length ? `the ${kind} ${items.join(', ')}` : `no ${kind}`;
  const [was, is] = [numbersOf(saved.params), numbersOf(wanted.params)];
  const changed = Object.keys({ ...was, ...is }).filter((name) => !Object.is(was[name], is[name]));
  const otherStencil =
    "it is of a different stencil: an operator, a constant, a boundary rule, a reduction, or a source's or receiver's position has changed";
  return (
    contrast(({ shape }) => `the shape ${formatShape(shape)}`) ??
    contrast(({ fields }) =>
      list(
        'fields',
        fields.map(({ name, type }) => `${show(name)} (${type})`),
      ),
    ) ??
    contrast(({ receivers }) =>
      list(
        'receivers',
        receivers.map(({ name }) => show(name)),
      ),
    ) ??
    (saved.stencil === wanted.stencil ? undefined : otherStencil) ??
    contrast(({ params }) =>
      list(
        'params',
        changed.filter((name) => Object.hasOwn(params, name)).map((name) => `${name} = ${params[name]}`),
      ),
    )
  );
}
