package ui

import (
	"fmt"
	"math"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
	"github.com/ccidscope/ccidscope/ui/internal/model"
)

// cursor returns the cursor of the ladder or of the timeline, whichever is shown.
func (v *viewer) cursor() *model.Cursor {
	if v.replay != nil {
		v.replay.playing = false
		return &v.replay.Cursor
	}
	return &v.timeline.Cursor
}

// focused returns the pane that moving keys act on. The ladder moves as the timeline does.
func (v *viewer) focused() pane {
	if v.replay != nil {
		return timelineFocus
	}
	return v.focus
}

func (v *viewer) move(lines int) {
	switch v.focused() {
	case timelineFocus:
		v.cursor().Move(lines)
	case treeFocus:
		v.tree.move(lines)
	case hexFocus:
		v.hex.move(lines)
	}
}

// scroll moves by the given part of a page.
func (v *viewer) scroll(step, parts int) {
	if v.focused() == timelineFocus {
		v.cursor().Scroll(step * max(v.cursor().Page()/parts, 1))
	} else {
		v.move(step * max(v.hex.area.Height/parts, 1))
	}
}

func (v *viewer) edge(step int) {
	switch v.focused() {
	case timelineFocus:
		v.cursor().Edge(step)
	case treeFocus:
		v.detail.Move(step * len(v.detail.Nodes))
	case hexFocus:
		v.detail.SelectByte(step * math.MaxInt)
	}
}

func (v *viewer) cycleFocus(step int) {
	v.setFocus(pane((int(v.focus) + step + int(paneCount)) % int(paneCount)))
}

// setFocus also stops following for the detail, whose row must hold still to be read.
func (v *viewer) setFocus(focus pane) {
	if v.focus = focus; focus == timelineFocus {
		return
	}
	if row, ok := v.timeline.Cursor.Row(); ok {
		v.timeline.Cursor.Jump(row)
	}
	if focus == hexFocus && v.detail.Span().End == 0 {
		v.detail.SelectByte(v.detail.Byte)
	}
}

func (v *viewer) enter() {
	if v.focus != timelineFocus || !v.timeline.Fold(true) && !(v.list.onOpenFold() && v.timeline.Fold(false)) {
		v.setFocus(treeFocus)
	}
}

// escape undoes the most recent kind of thing: work under way, then the focus, the zoom and the filter.
func (v *viewer) escape() {
	_, filtering := v.timeline.Filtering()
	_, loading := v.loadingShare()
	filtering = v.timeline.Filter() != nil && (filtering || loading)
	switch {
	case v.timeline.Searching():
		v.timeline.CancelSearch()
		v.notice = "Search cancelled."
	case filtering:
		v.timeline.SetFilter(nil)
		v.notice = "Filter cancelled. f and Up bring it back."
	case v.focus != timelineFocus || v.zoomed:
		v.focus, v.zoomed = timelineFocus, false
	case v.timeline.Filter() != nil:
		v.timeline.SetFilter(nil)
		v.notice = "Filter cleared. f and Up bring it back."
	}
}

// tell says how a jump ended, unless that is plain to see. sought completes "No ...".
func (v *viewer) tell(outcome model.Outcome, sought string) {
	switch {
	case outcome == model.Wrapped:
		v.notice = "Went round the end of the list."
	case outcome == model.NotFound && v.replay == nil && v.timeline.Filter() != nil:
		v.notice = "No " + sought + " under this filter."
	case outcome == model.NotFound:
		v.notice = "No " + sought + "."
	}
}

// jumpToProblem passes over notes, unless they are all that there is.
func (v *viewer) jumpToProblem(step int) {
	outcome := v.timeline.JumpToFinding(step, decode.Warning)
	if outcome != model.NotFound {
		v.tell(outcome, "")
		return
	}
	outcome = v.timeline.JumpToFinding(step, decode.Note)
	if v.tell(outcome, "findings"); outcome != model.NotFound {
		v.notice = "No warnings or errors, so this is the next note."
	}
}

func (v *viewer) jumpToPair() {
	switch {
	case v.timeline.Level() == trace.APDULevel:
		v.notice = "An exchange holds both command and answer. a shows its messages."
	case !v.timeline.JumpToPair():
		v.notice = "No command or answer is paired with this row."
	}
}

func (v *viewer) otherLevel() string {
	if v.timeline.Level() == trace.APDULevel {
		return "frames"
	}
	return "APDUs"
}

func (v *viewer) togglePolling() {
	v.notice = "Polling is folded."
	if v.timeline.TogglePolling() {
		v.notice = "Polling is shown."
	}
}

func (v *viewer) cycleTime() {
	totals := v.timeline.Totals()
	if v.list.time++; v.list.time > absoluteTime || v.list.time == absoluteTime && !totals.Dated {
		v.list.time = relativeTime
	}
	switch v.notice = v.list.time.explanation(); {
	case !totals.Timed:
		v.notice = "This input has no times."
	case !totals.Dated && v.list.time == relativeTime:
		v.notice += " This input has no time of day."
	}
}

func (v *viewer) toggleSecrets() {
	v.notice = "Secrets are masked."
	if v.timeline.ToggleSecrets(); v.timeline.ShowSecrets() {
		v.notice = "Secrets are shown. s hides them again."
	}
}

func (v *viewer) copyRow() {
	if v.replay == nil {
		v.copyBytes(v.detail.Bytes())
	} else if m := v.replay.Moment(); m != nil {
		v.copyBytes(model.Revealed(m.Event.Bytes, v.timeline.ShowSecrets()))
	}
}

func (v *viewer) copyField() {
	span := v.detail.Span()
	v.copyBytes(v.detail.Bytes().Slice(span.Start, span.End))
}

func (v *viewer) copyBytes(b decode.Bytes) {
	if len(b.Data) == 0 {
		v.notice = "There are no bytes to copy."
		return
	}
	v.terminal.Copy(string(b.AppendHex(nil, decode.SpacedHex)))
	masked := ""
	if b.Mask.Overlaps(0, len(b.Data)) {
		masked = ", secrets masked"
	}
	v.notice = fmt.Sprintf("Sent %s to the terminal's clipboard%s.", report.Plural(len(b.Data), "byte"), masked)
}

func (v *viewer) openReplay() {
	if replay := v.timeline.Replay(); replay != nil {
		v.replay = newReplayPane(v.theme, replay)
	} else {
		v.notice = "No T=1 or GBP blocks to replay: the card uses T=0, or the reader hides them."
	}
}

func (v *viewer) closeReplay() {
	v.replay.Leave()
	v.replay, v.focus = nil, timelineFocus
}

func (v *viewer) jumpToFault(step int) {
	v.replay.playing = false
	v.tell(v.replay.JumpToFault(step), "errors in this conversation")
}

func (v *viewer) nextConversation() {
	if !v.replay.NextConversation() {
		v.notice = "This is the only conversation."
	}
}
