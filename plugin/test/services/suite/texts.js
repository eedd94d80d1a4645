/** Texts that would mean something in SQL, a path, a page or an object. */
export const AWKWARD_TEXTS = [
  "Robert'); drop table players; --",
  '../../secret',
  '<img src=x onerror="ran=1">',
  '__proto__',
  'a\\"b %s $1 ?',
  'x/data/y',
  'بازیکن 玩家 👩‍🚀',
];
