// Ends a run with the suites that were skipped for want of a browser or a service, where nobody can miss them.
module.exports = class SkipReporter {
  onRunComplete(_contexts, { testResults }) {
    const titles = testResults.flatMap((file) => file.testResults).flatMap((test) => test.ancestorTitles);
    const skipped = [...new Set(titles.filter((title) => title.includes('[SKIPPED')))];
    if (skipped.length === 0) return;
    const rule = '!'.repeat(78);
    process.stderr.write(`\n${rule}\nNOT TESTED on this machine:\n  ${skipped.join('\n  ')}\n${rule}\n`);
  }
};
