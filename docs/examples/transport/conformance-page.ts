import { conformanceTests } from 'scenelink/testing';
import { broadcastChannel } from './broadcast-channel';

const report = document.body.appendChild(document.createElement('pre'));

for (const { name, run } of conformanceTests(broadcastChannel)) {
  const outcome = await run().then(
    () => 'ok',
    (error) => `FAILED (${error})`,
  );
  report.append(`${outcome}: ${name}\n`);
}
report.append('Done.');
