package ui

import (
	"errors"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/ccidscope/ccidscope/internal/filter"
	"github.com/ccidscope/ccidscope/ui/internal/screen"
)

// promptHistory is what has been entered at a prompt, oldest first.
type promptHistory []string

func (h *promptHistory) add(text string) {
	if strings.TrimSpace(text) != "" {
		*h = append(slices.DeleteFunc(*h, func(old string) bool { return old == text }), text)
	}
}

// prompt is a question on the status line, with a panel above it for advice, completions or a refusal.
type prompt struct {
	label, advice string
	editor        *screen.Editor
	// accept acts on the answer, or refuses it.
	accept  func(text string) error
	history *promptHistory
	// completer is nil if there is nothing to complete.
	completer *completer

	// recalled counts the steps back into the history, and draft is what was typed before the first.
	recalled int
	draft    string
	refusal  error
	done     bool
}

func (p *prompt) keys() screen.Keymap {
	return screen.Keymap{Title: "Prompt", Bindings: []screen.Binding{
		screen.Key("Enter", "apply", p.submit),
		screen.Key("Esc", "leave things as they were", func() { p.done = true }),
		screen.Pair("Tab", "Shift-Tab", "complete a name in a filter, or mend a typo", p.complete),
		screen.Pair("Up", "Down", "earlier, later entry", p.recall),
		screen.Key("Ctrl-U", "clear the line", func() { p.set("") }),
	}}
}

// key reports whether the prompt is over.
func (p *prompt) key(event *tcell.EventKey) (done bool) {
	if !(screen.Keymaps{p.keys()}).Dispatch(event) {
		text := p.editor.Text()
		p.editor.Key(event)
		p.edited(p.editor.Text() != text)
	}
	return p.done
}

func (p *prompt) paste(text string) {
	p.editor.Paste(text)
	p.edited(true)
}

func (p *prompt) set(text string) {
	p.editor.Replace(0, len(p.editor.Text()), text)
	p.edited(true)
}

// edited follows a move of the cursor, or a change of the text.
func (p *prompt) edited(changed bool) {
	if changed {
		p.refusal = nil
	}
	if p.completer != nil {
		p.completer.update(p.editor)
	}
}

func (p *prompt) submit() {
	text := strings.TrimSpace(p.editor.Text())
	p.set(text)
	if p.refusal = p.accept(text); p.refusal == nil {
		p.history.add(text)
		p.done = true
	} else if fault, ok := errors.AsType[*filter.SyntaxError](p.refusal); ok {
		p.editor.MoveTo(fault.Offset + fault.Length)
	}
}

func (p *prompt) recall(step int) {
	if p.recalled == 0 {
		p.draft = p.editor.Text()
	}
	// The prompt may open with the latest entry in it.
	entries := slices.DeleteFunc(slices.Clone(*p.history), func(old string) bool { return old == p.draft })
	entries = append(entries, p.draft)
	p.recalled = min(max(p.recalled+step, 0), len(entries)-1)
	p.set(entries[len(entries)-1-p.recalled])
}

func (p *prompt) complete(step int) {
	if fault, ok := errors.AsType[*filter.SyntaxError](p.refusal); ok && fault.Suggestion != "" {
		p.editor.Replace(fault.Offset, fault.Offset+fault.Length, fault.Suggestion)
		p.set(p.editor.Text())
	} else if p.completer != nil {
		p.refusal = nil
		p.completer.complete(p.editor, step)
	}
}

// draw takes the last lines of c.
func (p *prompt) draw(c screen.Canvas, theme *screen.Theme) {
	const panelLines = 2
	advice, style := screen.Wrap(p.advice, c.Width-2), theme.Faint
	if p.refusal != nil {
		advice, style = screen.Wrap(refusalText(p.refusal), c.Width-2), theme.Error
	}
	height := min(max(len(advice), panelLines), c.Height/2)
	panel := c.Part(0, c.Height-height-2, c.Width, height+1)
	panel.Fill(" ", theme.Plain)
	theme.Rule(panel.Line(0), "", true)
	if panel = panel.Part(1, 1, c.Width-2, height); p.refusal != nil || p.completer == nil || !p.completer.draw(panel, theme) {
		for y, text := range advice {
			panel.Line(y).Print(0, text, style)
		}
	}
	line := c.Line(c.Height - 1)
	line = line.Part(line.Print(1, p.label, theme.Accent)+1, 0, c.Width, 1)
	p.editor.Draw(line)
	if fault, ok := errors.AsType[*filter.SyntaxError](p.refusal); ok {
		p.editor.Mark(line, fault.Offset, fault.Offset+fault.Length, theme.Error.Reverse(true))
	}
}

func refusalText(err error) string {
	text, _, _ := strings.Cut(err.Error(), "\n")
	if fault, ok := errors.AsType[*filter.SyntaxError](err); ok && fault.Suggestion != "" {
		return text + " Tab takes it."
	}
	return text
}
