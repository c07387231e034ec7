/**
 * Makes user text safe in a Terraform string, which is a template: `${` and `%{` would be evaluated.
 * Call it before joining the text with tokens, which themselves begin with `${`.
 */
export function literal(text: string): string {
  return text.replace(/([$%])\{/g, (_match, sign: string) => `${sign}${sign}{`);
}
