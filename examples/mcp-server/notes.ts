import { PreAuthorize } from 'portcullis-security';

/** The rules are on the service, so they apply to whichever tool or route calls it. */
export class Notes {
  readonly #byOwner = new Map<string, string>();

  @PreAuthorize("hasAuthority('SCOPE_notes:read') and #owner == authentication.name")
  read(owner: string): string {
    return this.#byOwner.get(owner) ?? '';
  }

  @PreAuthorize("hasAuthority('SCOPE_notes:write') and #owner == authentication.name")
  write(owner: string, text: string): string {
    this.#byOwner.set(owner, text);
    return 'Saved.';
  }
}
