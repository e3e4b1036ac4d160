/** Describes this API to clients that look for its issuer (RFC 9728). */
export interface ResourceMetadataOptions {
  /** The API's public URL, exactly as clients use it, such as `https://api.example.com/mcp`. */
  resource: string;
  /** The scopes that a client should ask the issuer for. */
  scopes?: readonly string[];
  /** A name to show to users. */
  name?: string;
}
