// One app, compiled in each dialect. It prints what its requests came to.
import { PermitAll, PreAuthorize, type Authentication } from 'portcullis-security';
import { Bytes, Inject, Service, Value } from 'portcullis-security/container';
import {
  currentUser,
  GetMapping,
  pathVariable,
  PostMapping,
  requestBody,
  ResponseStatus,
  RestController,
} from 'portcullis-security/controllers';
import { z } from 'zod';
import { Owners, run, SecurityConfig } from './run.js';

// The guard replaces the class after the decorators below it have run.
@PreAuthorize('isAuthenticated()')
@Service('notes')
@Inject(Owners)
class NoteService {
  @Value('${notes.limit:3}', Number) limit!: number;
  #wired: unknown[] = [];
  constructor(readonly owners: Owners) {}

  @Inject(Owners)
  set spare(owners: Owners) {
    this.#wired.push(owners);
  }

  @PermitAll
  @Value('${notes.size:1KB}', Bytes)
  setSize(bytes: number) {
    this.#wired.push(bytes);
  }

  get isWired() {
    return this.#wired[0] === this.owners && this.#wired[1] === 1024;
  }
}

@RestController('/:owner')
@Inject(NoteService)
@PreAuthorize('@owners.is(#owner, authentication.name)')
class NoteController {
  constructor(private readonly notes: NoteService) {}

  @GetMapping('/:id', pathVariable('id', Number), currentUser())
  one(id: number, user: Authentication) {
    return [id, user.name, this.notes.limit, this.notes.owners instanceof Owners && this.notes.isWired];
  }

  @PostMapping(requestBody(z.object({ text: z.string() })))
  @PreAuthorize('#owner == authentication.name')
  @ResponseStatus(201)
  async add(note: { text: string }) {
    return note;
  }
}

export function wrongTypesDoNotCompile() {
  // @ts-expect-error The constructor takes another class.
  @Inject(Owners)
  class Wrong {
    constructor(readonly notes: NoteService) {}

    // @ts-expect-error The property is text.
    @Value('notes.limit')
    setLimit(_limit: number) {}

    // @ts-expect-error The variable is text.
    @GetMapping('/:id', pathVariable('id'))
    one(_id: number) {}

    // @ts-expect-error Nothing supplies the parameter.
    @GetMapping()
    list(_page: number) {}
  }
  return Wrong;
}

await run({ SecurityConfig, Owners, NoteService, NoteController });
