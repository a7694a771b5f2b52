/** Reads figures back out of a written page. */
const textOf = (markup: string) =>
  markup
    .replace(/<[^>]*>/g, "")
    .replace(/&#(\d+);/g, (_, code) => String.fromCharCode(Number(code)))
    .trim()

/** A table's rows below its head. An amount is given with all of its digits. */
export const tableOf = (page: string, id: string) => {
  const table = page.split(`<table id="${id}">`)[1].split("</table>")[0]
  return [...table.matchAll(/<tr>(.*?)<\/tr>/gs)]
    .slice(1)
    .map(([, row]) =>
      [...row.matchAll(/<t[hd][^>]*>(.*?)<\/t[hd]>/gs)].map(
        ([, cell]) => /value="([^"]*)"/.exec(cell)?.[1] ?? textOf(cell)
      )
    )
}

/** What the charts are drawn from. */
export const chartsOf = (page: string) => JSON.parse(page.split('id="data">')[1].split("</script>")[0])
