import { dirname, resolve } from 'node:path';
import { ConfigurationError } from '../../core/errors.js';
import { warnOnce } from '../../core/warnings.js';
import { checkDocument, isActive, isConditional } from './activation.js';
import { filesIn, type ConfigFile } from './locations.js';
import { Properties } from './properties.js';
import { propertiesSources } from './properties-source.js';
import { readText } from './read-text.js';
import type { Source } from './source.js';
import { treeSource } from './tree-source.js';
import { yamlSources } from './yaml-source.js';

const DEFAULT_LOCATIONS = 'optional:file:./;optional:file:./config/;optional:file:./config/*/';
const IMPORT = 'spring.config.import';
const MAX_FILES = 100;

/** A document, or a group of locations that the environment names. What it imports overrides it. */
interface Node {
  readonly source: Source;
  readonly folder: string;
  readonly isProfileSpecific: boolean;
  /** The key that names its locations, for errors. */
  readonly place: string;
  /** Read late, because a placeholder may refer to any document that is active by then. */
  locations(): readonly string[];
  /** Highest precedence first. */
  readonly imported: Node[];
}

/** Finds and orders the configuration files by Spring Boot's rules. */
export class ConfigFiles {
  readonly #roots: Node[];
  readonly #names: readonly string[];
  readonly #loaded = new Set<string>();
  readonly #settings: Properties;
  #profiles: readonly string[] | undefined;

  /** Reads the files that apply under every profile. `overrides` are the sources that win over all files. */
  constructor(
    private readonly root: string,
    private readonly overrides: readonly Source[],
  ) {
    this.#settings = new Properties(overrides);
    this.#names = this.#settings.get('spring.config.name', Array) ?? ['application'];
    const rootsOf = (place: string, fallback: string[] = []): Node[] =>
      (this.#settings.get(place, Array) ?? fallback).map((group) => ({
        source: new Map(),
        folder: root,
        isProfileSpecific: false,
        place,
        locations: () => [group],
        imported: [],
      }));
    this.#roots = [
      ...rootsOf('spring.config.location', [DEFAULT_LOCATIONS]),
      ...rootsOf('spring.config.additional-location'),
      ...rootsOf(IMPORT),
    ].reverse();
    this.#follow(this.#roots);
  }

  /** The overrides, then the documents that are active. The winner comes first. */
  get sources(): Source[] {
    const flatten = (nodes: readonly Node[]): Source[] =>
      nodes
        .filter((node) => this.#isActive(node))
        .flatMap(({ imported, source }) => [...flatten(imported), source]);
    return [...this.overrides, ...flatten(this.#roots)];
  }

  /** Adds the files and documents of these profiles. */
  activate(profiles: readonly string[]): void {
    this.#profiles = profiles;
    this.#follow(this.#roots);
    // Names are exact, as in Spring. But PROD for prod would leave the development settings in force.
    for (const written of profiles) {
      const plain = written.toLowerCase().replace(/\.+$/, '');
      const corrected = profiles.map((name) => (name === written ? plain : name));
      if (plain === written || !this.#wouldAdd(this.#roots, corrected)) continue;
      warnOnce(
        'PORTCULLIS_PROFILE_SPELLING',
        `The profile '${written}' is active, but the configuration is for '${plain}' and does not apply. Use one spelling.`,
        written,
      );
    }
  }

  #wouldAdd(nodes: readonly Node[], profiles: readonly string[]): boolean {
    return nodes.some((node) =>
      this.#isActive(node)
        ? this.#filesOf(node, profiles).some(({ path }) => !this.#loaded.has(resolve(path))) ||
          this.#wouldAdd(node.imported, profiles)
        : isActive(node.source, profiles, this.#settings),
    );
  }

  #filesOf(node: Node, profiles: readonly string[]): ConfigFile[] {
    const search = { place: node.place, root: this.root, base: node.folder, names: this.#names };
    return node.locations().flatMap((group) => filesIn(group, search, profiles));
  }

  #isActive({ source }: Node): boolean {
    return isActive(source, this.#profiles, this.#settings);
  }

  #follow(nodes: readonly Node[]): void {
    for (const node of nodes.filter((one) => this.#isActive(one))) {
      this.#follow(node.imported);
      const files = this.#filesOf(node, this.#profiles ?? []);
      const added = files.reverse().flatMap((file) => this.#load(file, node).reverse());
      node.imported.unshift(...added);
      this.#follow(added);
    }
  }

  #load(file: ConfigFile, importer: Node): Node[] {
    if (this.#loaded.has(resolve(file.path))) return [];
    if (this.#loaded.add(resolve(file.path)).size > MAX_FILES) {
      throw new ConfigurationError(`${importer.place} leads to more than ${MAX_FILES} configuration files.`);
    }
    return documentsOf(file).map((source) => {
      const isProfileSpecific = file.isProfileSpecific || importer.isProfileSpecific || isConditional(source);
      checkDocument(source, isProfileSpecific);
      return {
        source,
        folder: dirname(file.path),
        isProfileSpecific,
        place: `'${IMPORT}' in ${file.path}`,
        locations: () => new Properties(this.sources).listIn(source, IMPORT) ?? [],
        imported: [],
      };
    });
  }
}

function documentsOf({ path, format }: ConfigFile): Source[] {
  if (format === 'tree') return [treeSource(path)];
  if (format === 'yaml') return yamlSources(path, readText(path) ?? '');
  return propertiesSources(path, readText(path, { orLatin1: true }) ?? '');
}
