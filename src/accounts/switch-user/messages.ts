import { defineMessages } from '../../login/messages/catalogue.js';

/** The page and errors of `switchUser()`. */
export const messages = defineMessages('switchUser', {
  en: {
    title: 'Switch user',
    username: 'Username',
    submit: 'Act as this user',
    actingAs: 'You are {admin}, acting as {name}.',
    exit: 'Return to your own account',
    noSuchUser: 'There is no other active user of that name.',
    wouldGain: 'That user has an authority that you lack, directly or through the role hierarchy.',
    notSwitched: 'You are not acting as another user.',
    logInAgain: 'Your login is too old to switch users. Log in again.',
    ended: 'You can no longer act as this user.',
  },
  // Model-translated.
  'zh-Hant': {
    title: '切換使用者',
    username: '使用者名稱',
    submit: '以此使用者的身分操作',
    actingAs: '您是 {admin}，目前以 {name} 的身分操作。',
    exit: '返回您自己的帳號',
    noSuchUser: '沒有其他使用此名稱的有效使用者。',
    wouldGain: '該使用者具有您未直接擁有、也未透過角色階層取得的權限。',
    notSwitched: '您目前並未以其他使用者的身分操作。',
    logInAgain: '您的登入時間過久，無法切換使用者。請重新登入。',
    ended: '您已無法再以此使用者的身分操作。',
  },
});
