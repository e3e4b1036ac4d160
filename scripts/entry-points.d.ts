export function entryPoints(root?: string): { name: string; specifier: string; path: string }[];
