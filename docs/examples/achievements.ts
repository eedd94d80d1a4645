import { createNet } from 'scenelink';

declare function toast(text: string): void;

// #region start
const net = createNet({
  definitions: {
    stats: { kills: { type: 'int' } },
    achievements: {
      hunter: { title: 'Hunter', stat: 'kills', goal: 10 },
      explorer: { title: 'Explorer', goal: 5 },
      trapdoor: { title: 'Mind the step', hidden: true },
    },
  },
});
net.achievements.on('unlock', ({ title }) => toast(title));

net.stats.add('kills', 10); // Unlocks hunter.
net.achievements.setProgress('explorer', 2);
net.achievements.unlock('trapdoor');
// #endregion
