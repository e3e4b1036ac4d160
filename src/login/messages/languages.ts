import type { Request } from 'express';

export const ENGLISH = 'en';

const MAX_PREFERENCES = 10;

/** The language and its script, so that `zh-TW` finds `zh-Hant` and `zh-CN` does not. Undefined for a bad tag. */
export function writingOf(tag: string): string | undefined {
  try {
    const { language, script } = new Intl.Locale(tag).maximize();
    return `${language}-${script}`;
  } catch {
    return undefined;
  }
}

/** The first language of `Accept-Language` that is on offer, or else English. */
export function chooseLanguage(req: Request, offered: readonly string[]): string {
  for (const wanted of req.acceptsLanguages().slice(0, MAX_PREFERENCES)) {
    const writing = writingOf(wanted);
    const match =
      offered.find((tag) => tag.toLowerCase() === wanted.toLowerCase()) ??
      offered.find((tag) => writingOf(tag) === writing);
    if (match) return match;
  }
  return ENGLISH;
}
