export function entryPoints(root?: string): { subpath: string; specifier: string; path: string }[];
