/** A field's name is the user's text, and must not lead out of the folder. */
export function fileNameOf(name: string): string {
  return name.replace(
    /[\p{Cc}/\\:*?"<>|%]/gu,
    (character) => `%${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

/** `u_000120`, which sorts by step. */
export function nameAtStep(name: string, step: number): string {
  return `${name}_${String(step).padStart(6, '0')}`;
}
