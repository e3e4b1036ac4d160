import { asClass, createContainer } from 'awilix';
import express, { type Express } from 'express';
import { httpSecurity, PreAuthorize, type UserDetailsService } from 'portcullis-security';

class Owners {
  readonly byDocument = new Map([
    ['1', 'bob'],
    ['2', 'ada'],
  ]);
}

class DocumentSecurity {
  private readonly owners: Owners;

  constructor({ owners }: { owners: Owners }) {
    this.owners = owners;
  }

  isOwner(id: string, name: string): boolean {
    return this.owners.byDocument.get(id) === name;
  }
}

class DocumentService {
  private readonly owners: Owners;

  constructor({ owners }: { owners: Owners }) {
    this.owners = owners;
  }

  @PreAuthorize("hasRole('ADMIN') or @documentSecurity.isOwner(#id, authentication.name)")
  remove(id: string): void {
    this.owners.byDocument.delete(id);
  }
}

export function createApp(users: UserDetailsService): Express {
  const container = createContainer({ strict: true }).register({
    owners: asClass(Owners).singleton(),
    documentSecurity: asClass(DocumentSecurity).singleton(),
    documentService: asClass(DocumentService).singleton(),
  });

  const security = httpSecurity()
    .strict()
    .userDetailsService(users)
    .httpBasic()
    .beans({
      hasBean: (name: string) => container.hasRegistration(name),
      getBean: (name: string) => container.resolve(name),
    })
    .authorizeHttpRequests((auth) =>
      auth
        .requestMatchers('GET', '/documents/{id}')
        .access('@documentSecurity.isOwner(#id, authentication.name)')
        .anyRequest()
        .authenticated(),
    )
    .build();

  return express()
    .use(security)
    .get('/documents/:id', (req, res) => {
      res.json({ id: req.params.id });
    })
    .delete('/documents/:id', (req, res) => {
      container.resolve<DocumentService>('documentService').remove(req.params.id);
      res.status(204).end();
    })
    .use(security.errorHandler);
}
