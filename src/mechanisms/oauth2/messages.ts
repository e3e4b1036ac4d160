import { defineMessages } from '../../login/messages/catalogue.js';

export const messages = defineMessages('oauth2', {
  en: {
    title: 'Linked accounts',
    provider: 'Provider',
    status: 'Status',
    linked: 'Linked',
    notLinked: 'Not linked',
    link: 'Link {provider}',
    unlink: 'Unlink {provider}',
    added: 'An account at {provider} can now log in to your account.',
    removed: 'Your account at {provider} was unlinked.',
    taken: 'That account is linked to another user, or this user already has another account there.',
    lastWayIn: 'This is your only way to log in. Set a password or link another provider first.',
    unknown: 'That provider is not linked.',
  },
  // Model-translated.
  'zh-Hant': {
    title: '已連結的帳號',
    provider: '提供者',
    status: '狀態',
    linked: '已連結',
    notLinked: '未連結',
    link: '連結 {provider}',
    unlink: '取消連結 {provider}',
    added: '現在可以使用 {provider} 的帳號登入您的帳號。',
    removed: '已取消連結您的 {provider} 帳號。',
    taken: '該帳號已連結至其他使用者，或此使用者已連結該提供者的其他帳號。',
    lastWayIn: '這是您唯一的登入方式。請先設定密碼或連結其他提供者。',
    unknown: '尚未連結該提供者。',
  },
});
