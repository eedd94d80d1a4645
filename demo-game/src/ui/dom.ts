type Child = Node | string | number | false | null | undefined;
type Tags = HTMLElementTagNameMap;
type ElementOf<Selector> = Selector extends `${infer Tag}.${string}`
  ? Tags[Tag & keyof Tags]
  : Tags[Selector & keyof Tags];

/**
 * Makes an element from a tag with classes, such as `button.primary`. Strings become text nodes and never markup,
 * which is what keeps players' names and chat harmless.
 */
export function h<Selector extends string>(selector: Selector, ...children: Child[]): ElementOf<Selector> {
  const [tag, ...classes] = selector.split('.');
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const child of children) if (child || child === 0) element.append(child instanceof Node ? child : String(child));
  return element as ElementOf<Selector>;
}

export function set<Target extends HTMLElement>(element: Target, properties: Partial<Target>): Target {
  return Object.assign(element, properties);
}

export function button(label: Child, onClick: () => unknown, classes = ''): HTMLButtonElement {
  return set(h(`button${classes}` as 'button', label), { type: 'button', onclick: () => void onClick() });
}

export function form(onSubmit: () => unknown, ...children: Child[]): HTMLFormElement {
  const element = h('form', ...children);
  element.addEventListener('submit', (event) => {
    event.preventDefault();
    onSubmit();
  });
  return element;
}

export function coloured<Target extends HTMLElement>(element: Target, colour: string): Target {
  element.style.setProperty('--colour', colour);
  return element;
}

/** Replaces what is on screen. */
export function show(screen: HTMLElement): void {
  document.getElementById('screen')!.replaceChildren(screen);
}

/** Returns a function to call every frame. It draws only when what `read` gives has changed. */
export function watch<Value>(read: () => Value, draw: (value: Value) => void): () => void {
  let drawn: string | undefined | null = null;
  return () => {
    const value = read();
    const key = JSON.stringify(value);
    if (key === drawn) return;
    drawn = key;
    draw(value);
  };
}
