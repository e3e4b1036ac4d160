export class Markup {
  constructor(readonly text: string) {}
}

export type Part = string | Markup | readonly Part[] | false | undefined;

/** Escapes every part that is not itself made by this tag. */
export function html(literals: TemplateStringsArray, ...parts: Part[]): Markup {
  return new Markup(literals.map((literal, index) => literal + render(parts[index])).join(''));
}

function render(part: Part): string {
  if (part instanceof Markup) return part.text;
  if (Array.isArray(part)) return part.map(render).join('');
  if (part === undefined || part === false) return '';
  return String(part).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

// prettier-ignore
export function csrfField(token: string | undefined): Part {
  return token && html`<input type="hidden" name="_csrf" value="${token}">`;
}
