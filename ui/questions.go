package ui

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/ccidscope/ccidscope/internal/filter"
	"github.com/ccidscope/ccidscope/ui/internal/screen"
)

func (v *viewer) askFilter() {
	v.prompt = &prompt{
		label:  "filter:",
		advice: "For example: apdu.sw != 0x9000, t1.type == R || finding, latency > 50ms, bytes contains 3f:00. Tab completes names. An empty filter shows every row.",
		editor: screen.NewEditor(v.theme, v.timeline.Filter().String()), history: &v.filters, completer: newCompleter(),
		accept: func(text string) error {
			compiled, err := filter.Compile(text)
			if err == nil {
				v.timeline.SetFilter(compiled)
				v.focus = timelineFocus
			}
			return err
		},
	}
}

func (v *viewer) askSearch() {
	v.prompt = &prompt{
		label:  "search:",
		advice: "Text in a summary or a finding, in any case, or bytes in hex such as 3F 00. Afterwards, n and N go to the next and the previous match.",
		editor: screen.NewEditor(v.theme, ""), history: &v.searches,
		accept: func(text string) error {
			if text != "" {
				v.sought = filter.Search(text)
			}
			v.searchAgain(1)
			return nil
		},
	}
}

func (v *viewer) searchAgain(step int) {
	if v.sought == nil {
		v.notice = "Nothing has been searched for. / begins a search."
		return
	}
	v.timeline.Search(v.sought, step)
}

func (v *viewer) askNumber() {
	first, last := v.timeline.Messages()
	goTo := v.timeline.GoTo
	if v.replay != nil {
		goTo, v.replay.playing = v.replay.GoTo, false
	}
	v.prompt = &prompt{
		label:  "go to:",
		advice: fmt.Sprintf("The number of a message, from %d to %d.", first, last),
		editor: screen.NewEditor(v.theme, ""), history: new(promptHistory),
		accept: func(text string) error {
			n, err := strconv.Atoi(strings.TrimPrefix(text, "#"))
			switch first, last := v.timeline.Messages(); {
			case text == "":
			case text == "q":
				// The habit of vi and k9s.
				v.terminal.Quit()
			case err != nil:
				return errors.New("that is not a number")
			case !goTo(n):
				return fmt.Errorf("there is no message %d: they run from %d to %d", n, first, last)
			}
			return nil
		},
	}
}
