/** The names that patterns and statements declare. */
import type { AnyNode, Pattern } from 'acorn';

export function namesIn(pattern: Pattern | null): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'ArrayPattern':
      return pattern.elements.flatMap(namesIn);
    case 'ObjectPattern':
      return pattern.properties.flatMap((part) => namesIn(part.type === 'Property' ? part.value : part));
    case 'AssignmentPattern':
      return namesIn(pattern.left);
    case 'RestElement':
      return namesIn(pattern.argument);
    default:
      return [];
  }
}

const hoisted = new WeakMap<AnyNode, string[]>();
const NESTING_KEYS = ['body', 'init', 'left', 'consequent', 'alternate', 'cases', 'block'];

/** The names that `var` declares in a statement, at any depth short of another function. */
export function varsIn(node: AnyNode): string[] {
  if (node.type === 'VariableDeclaration') {
    return node.kind === 'var' ? node.declarations.flatMap(({ id }) => namesIn(id)) : [];
  }
  if (!node.type.endsWith('Statement') && node.type !== 'SwitchCase') return [];
  if (!hoisted.has(node)) {
    const children = NESTING_KEYS.flatMap(
      (key) => (node as unknown as Record<string, AnyNode | AnyNode[]>)[key] ?? [],
    );
    hoisted.set(node, children.flatMap(varsIn));
  }
  return hoisted.get(node)!;
}
