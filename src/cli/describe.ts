import { type App, describeRange, type Parameter } from '../../apps/index.js';
import { isStencil, type Stencil } from '../stencil/stencil.js';
import { fieldInfos } from '../volume/volume.js';
import { formatTable } from './format.js';
import { DEFAULT_STEPS } from './stencil-job.js';

function section(heading: string, rows: string[][]): string[] {
  return rows.length > 0 ? [`  ${heading}`, formatTable(rows, '    ')] : [];
}

function parameterRow([name, parameter]: [string, Parameter]): string[] {
  const range = describeRange(parameter);
  const unit = 'unit' in parameter ? parameter.unit : '';
  return [
    `${name}=${parameter.default}`,
    unit,
    parameter.description + (range === 'a number' ? '' : ` (${range})`),
  ];
}

/** An app's parameters with their units and defaults, and its inputs. */
export function describeApp({
  name,
  summary,
  size,
  axes = [],
  namedSizes = {},
  steps,
  parameters,
  inputs,
}: App): string {
  const named = Object.entries(namedSizes).map(([key, shape]) => `${key} (${shape.join('x')})`);
  const sizeNotes = [
    ...(axes.length > 1 ? [`takes ${axes.join(' or ')} axes`] : []),
    ...(named.length > 0 ? [`named sizes ${named.join(', ')}`] : []),
  ];
  return [
    summary ? `${name}: ${summary}` : name,
    [`  --size ${size.join('x')} --steps ${steps}`, ...sizeNotes].join('; '),
    ...section('--set', Object.entries(parameters).map(parameterRow)),
    ...section(
      '--in',
      Object.entries(inputs).map(([key, input]) => [`${key}=FILE`, input.description]),
    ),
  ].join('\n');
}

export function describeTarget(target: App | Stencil, path: string): string {
  if (!isStencil(target)) return describeApp(target);
  return [
    `${path}: a stencil on ${target.volume.shape.join('x')} cells`,
    `  --steps ${DEFAULT_STEPS}`,
    ...section(
      '--set',
      Object.entries(target.params).map(([name, value]) => [`${name}=${value}`]),
    ),
    ...section(
      '--in',
      fieldInfos(target.volume).map(({ name, type, shape }) => [
        `${name}=FILE`,
        type,
        shape.join('x') || 'one value',
      ]),
    ),
  ].join('\n');
}
