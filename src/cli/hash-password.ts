import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { decodeText } from '../container/properties/read-text.js';
import { DEFAULT_COST, MAX_COST, MIN_COST } from '../passwords/bcrypt.js';
import { BCryptPasswordEncoder } from '../passwords/index.js';
import { CommandError, numberOf, readArguments, type Command } from './command.js';

const MAX_INPUT_BYTES = 4096;
const INTERRUPTED = 130;

export const hashPassword: Command = {
  summary: 'Hash a password from a hidden prompt or from stdin',
  help: `Usage: portcullis hash-password [--cost <cost>]

Prints the bcrypt hash of a password. On a terminal it asks twice and shows nothing;
otherwise it reads one line from stdin. An argument would stay in the shell's history.

  --cost <cost>  From ${MIN_COST} to ${MAX_COST}. Defaults to ${DEFAULT_COST}.`,

  async run(args) {
    const { cost = `${DEFAULT_COST}` } = readArguments(hashPassword, args, 0, {
      cost: { type: 'string' },
    }).values;
    const encoder = new BCryptPasswordEncoder(numberOf('--cost', cost, MIN_COST, MAX_COST));
    const password = process.stdin.isTTY ? await askTwice() : await readLine();
    if (password === undefined) return INTERRUPTED;
    console.log(await encoder.encode(password));
    return 0;
  },
};

/** Undefined after Ctrl+C or Ctrl+D. */
async function askTwice(): Promise<string | undefined> {
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const prompt = createInterface({ input: process.stdin, output: nowhere, terminal: true, historySize: 0 });
  const lines = prompt[Symbol.asyncIterator]();
  const ask = async (question: string): Promise<string | undefined> => {
    process.stderr.write(question);
    const { value } = (await lines.next()) as { value?: string };
    process.stderr.write('\n');
    return value;
  };
  try {
    const password = await ask('Password: ');
    if (!password) return password;
    const repeated = await ask('Again: ');
    if (repeated === undefined || repeated === password) return repeated;
    throw new CommandError('The two passwords differ.');
  } finally {
    prompt.close();
  }
}

async function readLine(): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    if (bytes.length > MAX_INPUT_BYTES) throw new CommandError('The input is too long for a password.');
  }
  const password = decodeText('stdin', bytes).replace(/\n+$/, '');
  if (password.includes('\n')) throw new CommandError('The input has several lines. Enter one password.');
  return password;
}
