// The names that the service knows, and the page's examples.

export const [choices, examples] = await Promise.all(
  ["choices", "examples"].map(async (name) => (await fetch(`static/${name}.json`)).json()));
