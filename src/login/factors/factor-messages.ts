import { defineMessages } from '../messages/catalogue.js';

/** The page that asks for a factor. An error is recognized by its English text, so the two must stay equal. */
export const factorMessages = defineMessages('factor', {
  en: {
    title: 'Confirm who you are',
    account: 'One more step for {username}.',
    notSetUp: 'You need a second factor to continue. Set one up first.',
    startAgain: 'Back to the login page',
    required: 'A second factor is required.',
    confirm: 'Confirm who you are to continue.',
    ended: 'The login has expired. Start again.',
    notVerified: 'This device did not check your PIN or fingerprint. Log in another way.',
  },
  // Model-translated.
  'zh-Hant': {
    title: '確認您的身分',
    account: '{username}，還差一個步驟。',
    notSetUp: '您需要第二重驗證才能繼續，請先完成設定。',
    startAgain: '返回登入頁面',
    required: '需要第二重驗證。',
    confirm: '請確認您的身分以繼續。',
    ended: '登入已逾時，請重新開始。',
    notVerified: '此裝置未驗證您的 PIN 碼或指紋，請改用其他方式登入。',
  },
});
