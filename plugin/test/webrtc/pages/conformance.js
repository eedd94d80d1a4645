import { hybrid } from 'scenelink/hybrid';
import { peerjs } from 'scenelink/peerjs';
import { conformanceTests } from 'scenelink/testing';

window.runConformanceTest = (transport, options, name) =>
  conformanceTests(() => ({ hybrid, peerjs })[transport](options))
    .find((test) => test.name === name)
    .run();
