import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { ConfigurationError } from '../../core/errors.js';

const MAX_FILE_BYTES = 256 * 1024;

/** The text of a file, with `\n` line ends and no byte-order mark; undefined if there is no such file. */
export function readText(path: string, { orLatin1 = false } = {}): string | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  // Python's virtual environments are often a folder named .env.
  if (!stats || stats.isDirectory()) return undefined;
  if (stats.size > MAX_FILE_BYTES) throw new ConfigurationError(`${path} is larger than 256 KiB.`);
  const bytes = readFileSync(path);
  return decodeText(path, orLatin1 && isLatin1(bytes) ? Buffer.from(bytes.toString('latin1')) : bytes);
}

// Bytes from 0x80 to 0x9F are a sign of another code page, and a UTF-8 sequence is a sign of mixed encodings.
function isLatin1(bytes: Buffer): boolean {
  const hasUtf8Mark = bytes.toString('latin1', 0, 3) === '\xEF\xBB\xBF';
  if (hasUtf8Mark || encodingOf(bytes) !== 'utf-8' || isUtf8(bytes)) return false;
  return !/[\x80-\x9F]|[\xC2-\xDF][\xA0-\xBF]|[\xE0-\xEF][\xA0-\xBF]{2}/.test(bytes.toString('latin1'));
}

export function decodeText(file: string, bytes: Uint8Array): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, '\n');
  // A legacy code page cannot be told from another, and a guess would silently change a password.
  const garbled = text.search(/[\0\uFFFD]/);
  if (garbled >= 0) {
    throw new ConfigurationError(
      `${file}, line ${lineAt(text, garbled)}: the text is neither UTF-8 nor UTF-16. Save the file as UTF-8.`,
    );
  }
  // Joining files leaves a mark at the start of a later line.
  return text.replace(/^\uFEFF+/gm, '');
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}

// Without a mark, the zero byte of the first ASCII character gives UTF-16 away.
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return 'utf-8';
}
