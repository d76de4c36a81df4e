import type { Value } from '../../protocols/kit/field.ts';

/** JavaScript source. It is made only of this folder's templates, generated names and numbers. */
export type Code = string;

/** A value in generated code: one expression, or for bytes a buffer, a start and an end. */
export type Held = readonly [value: Code] | readonly [bytes: Code, start: Code, end: Code];

/** A generated program. All that comes from a filter's text, other than numbers, reaches it by reference. */
export class Script {
  private readonly constants = new Map<unknown, Code>();
  private readonly definitions: Code[] = [];
  private names = 0;

  /** `shared` lists the variables of the program's body that the functions defined for it read. */
  constructor(private readonly shared: Code = '') {}

  /** A new variable name. */
  name(stem: string): Code {
    return `${stem}${this.names++}`;
  }

  /** An expression for any value. */
  constant(value: unknown): Code {
    if (typeof value === 'number') return value < 0 ? `(${value})` : `${value}`;
    const name = this.constants.get(value) ?? this.name('k');
    this.constants.set(value, name);
    return name;
  }

  held(value: Value): Held {
    return typeof value === 'object' ? [this.constant(value), '0', `${value.length}`] : [this.constant(value)];
  }

  call(callee: (...values: never[]) => unknown, ...args: (Code | Held)[]): Code {
    return `${this.constant(callee)}(${args.flat().join(', ')})`;
  }

  /** Defines a function, and gives a call of it. */
  define(body: Code): Code {
    const name = this.name('f');
    this.definitions.push(`const ${name} = (${this.shared}) => {\n${body}\n};`);
    return `${name}(${this.shared})`;
  }

  /** Adds a statement that runs once, when the program is made. */
  once(statement: Code): void {
    this.definitions.push(statement);
  }

  /** Makes a function of this body. */
  finish<Program>(body: Code, parameters: Code = ''): Program {
    const bindings = [...this.constants.values()].map((name, index) => `const ${name} = constants[${index}];`);
    const source = ["'use strict';", ...bindings, ...this.definitions, `return (${parameters}) => {\n${body}\n};`].join(
      '\n',
    );
    return new Function('constants', source)([...this.constants.keys()]);
  }
}
