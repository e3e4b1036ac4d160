// By default, Swagger UI has an outside service validate the document.
globalThis.SwaggerUIBundle({ url: '/openapi.json', dom_id: '#api', validatorUrl: null, tagsSorter: 'alpha' });
