import type * as NodeSaml from '@node-saml/node-saml';
import type * as NodeSamlXml from '@node-saml/node-saml/lib/xml.js';
import { misconfigured } from './options.js';

/** The part of the DOM that is used here. */
export interface XmlElement {
  readonly localName: string;
  readonly textContent: string | null;
  readonly childNodes: ArrayLike<unknown>;
  getAttribute(name: string): string | null;
  getElementsByTagNameNS(namespace: '*', localName: string): ArrayLike<XmlElement>;
}

export const BINDINGS = {
  redirect: 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect',
  post: 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST',
};

type Library = Pick<typeof NodeSaml, 'SAML' | 'ValidateInResponseTo'> &
  Pick<typeof NodeSamlXml, 'parseDomFromString' | 'buildXmlBuilderObject'>;

export async function loadLibrary(): Promise<Library> {
  try {
    const { SAML, ValidateInResponseTo } = await import('@node-saml/node-saml');
    // The library's own parser, so that our checks and its signature check read the same document.
    const { parseDomFromString, buildXmlBuilderObject } = await import('@node-saml/node-saml/lib/xml.js');
    return { SAML, ValidateInResponseTo, parseDomFromString, buildXmlBuilderObject };
  } catch (cause) {
    throw misconfigured('needs a package: npm install @node-saml/node-saml', cause);
  }
}

/** Returns the root element. */
export async function parseXml(xml: string): Promise<XmlElement> {
  const { parseDomFromString } = await loadLibrary();
  if (/<!(?:DOCTYPE|ENTITY)/i.test(xml)) throw new Error('SAML does not allow a DOCTYPE.');
  const document = (await parseDomFromString(xml.replace(/^\ufeff/, ''))) as { documentElement: unknown };
  if (!document.documentElement) throw new Error('The text is not XML.');
  return document.documentElement as XmlElement;
}

/** The elements at a path of local names below `parent`. */
export function childrenOf(parent: XmlElement, ...path: string[]): XmlElement[] {
  return path.reduce(
    (elements, name) =>
      elements
        .flatMap(({ childNodes }) => Array.from(childNodes) as XmlElement[])
        .filter(({ localName }) => localName === name),
    [parent],
  );
}

export function descendantsOf(parent: XmlElement, localName: string): XmlElement[] {
  return Array.from(parent.getElementsByTagNameNS('*', localName));
}

export function attributeOf(element: XmlElement | undefined, name: string): string | undefined {
  return element?.getAttribute(name) || undefined;
}

export function textOf(element: XmlElement | undefined): string | undefined {
  return element?.textContent || undefined;
}

/** In milliseconds since 1970. A time that cannot be read is NaN, so every comparison with it fails. */
export function timeOf(element: XmlElement | undefined, name: string): number | undefined {
  const text = attributeOf(element, name);
  if (text === undefined) return undefined;
  // SAML times are UTC, with or without the Z.
  return Date.parse(/(?:Z|[+-]\d\d:\d\d)$/.test(text) ? text : `${text}Z`);
}
