import express, { type Express } from 'express';
import { httpSecurity, PreAuthorize, type UserDetailsService } from 'portcullis-security';

class Owners {
  readonly byDocument = new Map([
    ['1', 'bob'],
    ['2', 'ada'],
  ]);
}

class DocumentSecurity {
  constructor(private readonly owners: Owners) {}

  isOwner(id: string, name: string): boolean {
    return this.owners.byDocument.get(id) === name;
  }
}

class DocumentService {
  constructor(private readonly owners: Owners) {}

  @PreAuthorize("hasRole('ADMIN') or @documentSecurity.isOwner(#id, authentication.name)")
  remove(id: string): void {
    this.owners.byDocument.delete(id);
  }
}

export function createApp(users: UserDetailsService): Express {
  const owners = new Owners();
  const documents = new DocumentService(owners);

  const security = httpSecurity()
    .strict()
    .userDetailsService(users)
    .httpBasic()
    .beans({ documentSecurity: new DocumentSecurity(owners) })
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
      documents.remove(req.params.id);
      res.status(204).end();
    })
    .use(security.errorHandler);
}
