export function logIn(portcullis: object): Promise<string>;
