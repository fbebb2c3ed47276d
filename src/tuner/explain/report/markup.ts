/** HTML or SVG that is safe to put in a page as it is. */
export class Markup {
  constructor(readonly source: string) {}
}

type Content = Markup | string | number | readonly Content[];

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === 'object') return content.map(sourceOf).join('');
  const text = typeof content === 'number' ? String(+content.toFixed(2)) : content;
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template whose values are escaped unless they are themselves markup, so that users' text stays text. */
export function markup(fixed: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(fixed.reduce((source, part, index) => source + sourceOf(values[index - 1]) + part));
}
