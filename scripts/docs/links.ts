import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const proseOf = (page: string) => readFileSync(page, 'utf8').replace(/^ *```.*?^ *```$/gms, '');

/** The anchors that GitHub makes of a page's headings. A repeated heading gets `-1`, `-2` and so on. */
function anchorsOf(page: string): Set<string> {
  const anchors = new Set<string>();
  for (const [, heading = ''] of proseOf(page).matchAll(/^#+ (.*)$/gm)) {
    const slug = heading
      .replace(/\[(.*?)\]\(.*?\)/g, '$1')
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}

function relativeLinksOf(page: string) {
  const prose = proseOf(page).replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: +(\S+)/gm)]
    .map(([, inline, defined]) => inline ?? defined ?? '')
    .filter((link) => !/^[a-z]+:/i.test(link))
    .map((link) => {
      const [path, anchor] = decodeURI(link).split('#');
      return { link, anchor, file: path ? join(dirname(page), path) : page };
    });
}

/** Returns a line for each relative link of the page whose file or heading does not exist. */
export function brokenLinks(page: string): string[] {
  return relativeLinksOf(page).flatMap(({ link, file, anchor }) => {
    if (!existsSync(file)) return `${page}: ${link} leads to no file.`;
    if (anchor && file.endsWith('.md') && !anchorsOf(file).has(anchor))
      return `${page}: ${link} leads to no heading.`;
    return [];
  });
}

/** Returns a line for each of the pages that the index does not link to. */
export function unlistedPages(index: string, pages: string[]): string[] {
  const listed = new Set([index, ...relativeLinksOf(index).map(({ file }) => file)]);
  return pages.filter((page) => !listed.has(page)).map((page) => `${index} has no link to ${page}.`);
}
