import { execFileSync, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { propertiesSources } from '../../src/container/properties/properties-source.js';
import { decodeText } from '../../src/container/properties/read-text.js';
import { contextWith } from './support.js';

const read = (content) => contextWith({ files: { 'application.properties': content } }).properties;
const SAMPLE = '# note\nname = Zoë \\\n   M\\u00fcller\npath:C\\:\\\\tmp\ntags[]=a, b\ntwice 1\ntwice 2\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

it.each([
  ['UTF-8', (text) => text],
  ['Latin-1', (text) => Buffer.from(text, 'latin1')],
  ['a BOM and CRLF', (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`],
  ['CR', (text) => text.replaceAll('\n', '\r')],
  ['UTF-16LE', (text) => utf16(`\uFEFF${text}`)],
  ['UTF-16BE with no mark', (text) => utf16(text).swap16()],
])('reads a file saved with %s', (_, save) => {
  const properties = read(save(SAMPLE));
  expect(['name', 'path', 'twice'].map((key) => properties.get(key))).toEqual(['Zoë Müller', 'C:\\tmp', '2']);
  expect(properties.get('tags', Array)).toEqual(['a', 'b']);
});

it.each([' #---', '#----', '# title\n#---', '#---\n# title'])('does not split documents at %j', (comment) => {
  expect(read(`a=1\n${comment}\nspring.config.activate.on-profile=dev`).get('a')).toBeUndefined();
});

it.each([
  ['a=1\nb=C:\\users\\hunter2', 'line 2: \\u must be followed by four hex digits'],
  ['a\u00A0=hunter2', 'line 1: the name has a no-break space'],
  [Buffer.from('a=hunter2\x80', 'latin1'), 'Save the file as UTF-8'],
  [
    Buffer.concat([Buffer.from('a=Zoë\n'), Buffer.from('b=hunter2é', 'latin1')]),
    'line 2: the text is neither',
  ],
  ['\\\n# hunter2', 'continues into a comment'],
  ['a-b=1\naB=hunter2', "also set as 'a-b'"],
])('rejects %j without quoting it', (content, message) => {
  expect(() => read(content)).toThrow(message);
  expect(() => read(content)).not.toThrow('hunter2');
});

const hasJava = spawnSync('javac', ['-version']).status === 0;

it.skipIf(!hasJava && process.env.PORTCULLIS_REQUIRE_SERVICES !== '1')(
  'reads what java.util.Properties reads (needs a JDK)',
  () => {
    const piece = fc.constantFrom(
      ...'abnu=: \t\f\\\\#!é',
      '\\u00e9',
      '\\\n',
      '\\\r\n',
      '\nk',
      '\rk',
      '\r\n k',
      '\n\nk',
      '\n#',
    );
    const files = fc.sample(
      fc.array(piece, { maxLength: 16, size: 'max' }).map((pieces) => `k${pieces.join('')}`),
      { numRuns: 5000, seed: 1 },
    );
    const input = files.map((text) => `${Buffer.from(text, 'latin1').toString('base64')}\n`).join('');
    const program = fileURLToPath(new URL('ReadProperties.java', import.meta.url));
    const answers = execFileSync('java', [program], { input, encoding: 'utf8' }).split(/\r?\n/);

    files.forEach((text, index) => {
      const ours = () => [...propertiesSources('file', decodeText('file', Buffer.from(text)))[0].values()];
      // Java reads a comment after a line that is only a backslash. We reject that, and have a test of our own for it.
      if (/^[ \t\f]*\\\r?\n[ \t\f]*[#!]/m.test(text)) return;
      if (answers[index] === '!') return expect(ours, JSON.stringify(text)).toThrow('four hex digits');
      const pairs = answers[index]
        .split(' ')
        .map((pair) => pair.split(':').map((part) => Buffer.from(part, 'base64').toString()));
      // Spring Boot trims each key. Nothing can read an empty one, so we drop it.
      const expected = pairs.map(([key, value]) => [key.trim(), value]).filter(([key]) => key !== '');
      // Where trimming joins two keys, Java's unordered table does not say which came last.
      if (new Set(expected.map(([key]) => key)).size < expected.length) return;
      expect(
        ours()
          .map(({ key, text }) => [key, text])
          .sort(),
        JSON.stringify(text),
      ).toEqual(expected.sort());
    });
  },
  60_000,
);
