/** A piece of SQL: text, with a parameter between each two fragments. */
export class Sql {
  readonly fragments: string[];
  readonly values: unknown[] = [];

  constructor(text = '') {
    this.fragments = [text];
  }

  /** Adds another piece, or else a parameter. */
  add(part: unknown): this {
    const piece = part instanceof Sql ? part : { fragments: ['', ''], values: [part] };
    const [first, ...rest] = piece.fragments;
    this.fragments.push(`${this.fragments.pop()}${first}`, ...rest);
    this.values.push(...piece.values);
    return this;
  }
}

/** The text between the parameters, in the form that a template tag takes. */
export function templateOf({ fragments }: Sql): TemplateStringsArray {
  return Object.assign([...fragments], { raw: fragments });
}

export function sql(texts: TemplateStringsArray, ...parts: unknown[]): Sql {
  return parts.reduce<Sql>(
    (whole, part, index) => whole.add(part).add(new Sql(texts[index + 1])),
    new Sql(texts[0]),
  );
}

/** The parts in parentheses, with the separator between them. */
export function group(parts: readonly unknown[], separator: string): Sql {
  const whole = new Sql('(');
  parts.forEach((part, index) => whole.add(new Sql(index > 0 ? separator : '')).add(part));
  return whole.add(new Sql(')'));
}
