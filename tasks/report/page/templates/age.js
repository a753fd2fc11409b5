// The file holds no date of its own, so the age of its data is worked out when it is opened.
(() => {
  const monthsSince = (period) => {
    const part = Number(period.slice(5, 7));
    const lastMonth = period.length === 4 ? 12 : period[4] === "Q" ? 3 * part : part;
    const now = new Date();
    return 12 * (now.getFullYear() - Number(period.slice(0, 4))) + now.getMonth() - lastMonth;
  };
  const inWords = (months) => {
    if (months < 1) return "under a month";
    return months < 24 ? `${months} month${months > 1 ? "s" : ""}` : `${Math.floor(months / 12)} years`;
  };
  const ages = [...document.querySelectorAll("[data-last-period]")].map((element) => {
    const months = monthsSince(element.dataset.lastPeriod);
    if (!Number.isNaN(months)) element.append(` (${inWords(months)} old)`);
    return { months, ...element.dataset };
  });
  const warning = document.getElementById("stale");
  const main = ages[0]; // any others hold only outturns, outside forecasts or events
  if (warning && main?.months >= Number(warning.dataset.months)) {
    warning.textContent =
      `Out of date: the data end in ${main.lastPeriod}, ${inWords(main.months)} ago. ` +
      "Newer figures have probably been published, and this report has not seen them.";
    warning.hidden = false;
  }
})();
