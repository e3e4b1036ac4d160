import fc from 'fast-check';
import { ConfigurationError } from 'portcullis-security';
import { expect, it } from 'vitest';
import { stringify } from 'yaml';
import { dotenvSource } from '../../src/container/properties/dotenv-source.js';
import { Properties } from '../../src/container/properties/properties.js';
import { decodeText } from '../../src/container/properties/read-text.js';
import { environmentSource } from '../../src/container/properties/source.js';
import { yamlSources } from '../../src/container/properties/yaml-source.js';
import { assertProperty } from '../support/property.js';

const yamlSource = (file, text) => yamlSources(file, text)[0] ?? new Map();
const words = fc.array(fc.stringMatching(/^[a-z]{2,6}\d?$/), { minLength: 2, maxLength: 4 });
const text = fc.string({ unit: fc.constantFrom(...'ab1 \n#=:"\'\\${}-*&!|é🔑') });
const saved = fc
  .tuple(
    fc.constantFrom('', '\uFEFF'),
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.constantFrom('utf8', 'le', 'be'),
  )
  .map(([mark, newline, encoding]) => (content) => {
    const bytes = Buffer.from(
      mark + content.replaceAll('\n', newline),
      encoding === 'utf8' ? 'utf8' : 'utf16le',
    );
    return decodeText('file', encoding === 'be' ? bytes.swap16() : bytes);
  });

it('reads back any value, however the file was saved', () => {
  assertProperty(
    fc.property(text, saved, (value, save) => {
      const escaped = value.replaceAll('${', () => '\\${');
      const quoted = escaped.replace(/["\\]/g, '\\$&');
      for (const source of [
        yamlSource('file', save(stringify({ app: { key: escaped } }, { blockQuote: false }))),
        dotenvSource('file', save(`# note\nAPP_KEY="${quoted}"\nOTHER=1\n`)),
        environmentSource({ APP_KEY: value }),
      ]) {
        expect(new Properties([source]).get('app.key')).toBe(value);
      }
    }),
  );
});

it('finds a variable under every spelling of its name', () => {
  assertProperty(
    fc.property(words, ([first, ...rest]) => {
      const properties = new Properties([
        environmentSource({ [[first, ...rest].join('_').toUpperCase()]: 'x' }),
      ]);
      const camel = rest.map((word) => word[0].toUpperCase() + word.slice(1)).join('');
      for (const key of [`${first}.${rest.join('-')}`, `${first}.${rest.join('.')}`, first + camel]) {
        expect(properties.get(key)).toBe('x');
      }
    }),
  );
});

it('gives values or its own error for any file, and never repeats a value', () => {
  const piece = fc.constantFrom(
    'hunter2',
    '${',
    '${a}',
    '${b:',
    '\n',
    '\n# ',
    ...' \t"\'\\{}[]*&!|>%@`#,-\0',
  );
  const junk = fc.array(piece, { maxLength: 12 }).map((pieces) => pieces.join(''));
  const formats = fc.constantFrom([yamlSource, ': '], [dotenvSource, '=']);
  assertProperty(
    fc.property(
      formats,
      junk,
      junk,
      fc.constantFrom(String, Number, Boolean, Array),
      ([parse, is], a, b, type) => {
        try {
          const properties = new Properties([
            parse('file', decodeText('file', Buffer.from(`a${is}${a}\nb${is}${b}`))),
          ]);
          properties.get('a', type);
          properties.get('b', type);
        } catch (error) {
          expect(error).toBeInstanceOf(ConfigurationError);
          expect(error.message).not.toContain('hunter2');
          expect(error.cause).toBeUndefined();
        }
      },
    ),
    2000,
  );
});

it('lets no key reach a prototype', () => {
  const step = fc.constantFrom('__proto__', 'constructor', 'prototype', 'polluted');
  assertProperty(
    fc.property(fc.array(step, { minLength: 1, maxLength: 3 }), (steps) => {
      const source = yamlSource(
        'file',
        `app: ${steps.reduceRight((inner, key) => `{ ${key}: ${inner} }`, 'x')}`,
      );
      expect(new Properties([source]).get(['app', ...steps].join('.'))).toBe('x');
      expect({}.polluted).toBeUndefined();
    }),
    50,
  );
});
