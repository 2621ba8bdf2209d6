package ui

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gdamore/tcell/v2"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/ladder"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/ui/internal/model"
	"github.com/ccidscope/ccidscope/ui/internal/screen"
)

const (
	// The time that playing spends on a block.
	usualPace, fastestPace, slowestPace = 640 * time.Millisecond, 40 * time.Millisecond, 2560 * time.Millisecond
	// labelWidth holds the label of any fact.
	labelWidth = 20
)

// replayPane is the ladder of a conversation, the state after its current block, and why that block is right or wrong.
type replayPane struct {
	*model.Replay
	theme *screen.Theme

	playing bool
	pace    time.Duration
	// stepped is when playing last moved on, or zero if it has just begun.
	stepped time.Time
	area    screen.Canvas
	rung    model.Rung
}

func newReplayPane(theme *screen.Theme, replay *model.Replay) *replayPane {
	return &replayPane{Replay: replay, theme: theme, pace: usualPace}
}

// togglePlay starts again from the first block if there is none left to play.
func (p *replayPane) togglePlay(capturing bool) {
	if p.playing, p.stepped = !p.playing, (time.Time{}); p.playing && p.AtEnd() && !capturing {
		p.Cursor.Edge(-1)
	}
}

// tick plays the next block when it is due, and reports whether it did. At the end of a live capture it follows.
func (p *replayPane) tick(now time.Time, capturing bool) bool {
	if p.stepped.IsZero() {
		p.stepped = now
	}
	if !p.playing || now.Sub(p.stepped) < p.pace {
		return false
	}
	p.Cursor.Move(1)
	if p.stepped = now; p.AtEnd() {
		p.playing, p.Cursor.Following = false, capturing
	}
	return true
}

// changePace returns a notice of the new pace.
func (p *replayPane) changePace(step int) string {
	if step > 0 {
		p.pace = max(p.pace/2, fastestPace)
	} else {
		p.pace = min(p.pace*2, slowestPace)
	}
	return fmt.Sprintf("Playing takes %s a block.", p.pace)
}

// playWord and conversationWord are hints. The help asks for them while no replay is open.
func (p *replayPane) playWord() string {
	if p != nil && p.playing {
		return "pause"
	}
	return "play"
}

func (p *replayPane) conversationWord() string {
	if p == nil || p.Conversation().Others == 0 {
		return ""
	}
	return "conversation"
}

func (p *replayPane) mouse(m screen.Mouse) {
	if moveByMouse(&p.Cursor, p.area, m) {
		p.playing = false
	}
}

// draw returns the current block's row, or nil.
func (p *replayPane) draw(c screen.Canvas, showSecrets bool, liveState string) *model.Selection {
	moment := p.Moment()
	p.drawRule(c.Line(0), moment, liveState)
	if moment == nil {
		drawParagraph(c.Part(0, 2, c.Width, c.Height), "All blocks of this conversation have left the history.", p.theme.Faint)
		return nil
	}
	reasonHeight := min(c.Height/8+4, 9)
	upper := c.Part(0, 1, c.Width, c.Height-1-reasonHeight)
	stateWidth := min(c.Width*9/20, 44)
	ladderWidth := c.Width - stateWidth - 1
	p.drawLadder(upper.Part(0, 0, ladderWidth, c.Height), moment, showSecrets)
	upper.Part(ladderWidth, 0, 1, c.Height).Fill("│", p.theme.Faint)
	p.drawState(upper.Part(ladderWidth+1, 0, c.Width, c.Height), moment)
	p.drawReason(c.Part(0, c.Height-reasonHeight, c.Width, reasonHeight), moment, showSecrets)
	return &moment.Selection
}

func (p *replayPane) drawRule(line screen.Canvas, moment *model.Moment, liveState string) {
	about := p.Conversation()
	title := fmt.Sprintf("%s replay of %s", about.Protocol, about.Link)
	if about.Protocol == ladder.T1 {
		title += fmt.Sprintf(":%d", about.Slot)
	}
	var state string
	if moment != nil {
		state = fmt.Sprintf("block %d of %d%s%s", moment.Number, about.Blocks, separator, report.Plural(about.Faults, "fault"))
	}
	switch {
	case p.playing:
		state += separator + "PLAYING"
	case liveState != "":
		state += separator + liveState
	}
	drawRule(line, p.theme, title, state, true)
}

// drawLadder draws the blocks that are still to come faintly. Wide windows get times and summaries too.
func (p *replayPane) drawLadder(c screen.Canvas, moment *model.Moment, showSecrets bool) {
	const leastSummary = 12
	p.area = c.Part(0, 1, c.Width, c.Height)
	rows := p.Cursor.Window(p.area.Height)
	if len(rows) == 0 {
		return
	}
	numberEnd := markWidth + 1 + max(len(strconv.Itoa(rows[len(rows)-1]+1)), 3)
	arrowX, timed := numberEnd+1, moment.Step.Timed && c.Width >= 3*ladder.Width
	if timed {
		arrowX += len("0000.000000 ")
	}
	arrowWidth := min(c.Width-arrowX-1, ladder.Width)
	c.Print(arrowX, ladder.Heading(moment.Step.Protocol, arrowWidth), p.theme.Strong)
	for y, row := range rows {
		p.Read(row, &p.rung)
		line, step := p.area.Line(y), &p.rung.Step
		mark, markStyle := p.theme.Severity(p.rung.Severity)
		arrowStyle, textStyle := p.arrowStyle(step), p.theme.Plain
		if row > moment.Row {
			arrowStyle, textStyle = p.theme.Faint, p.theme.Faint
		}
		line.PrintRight(markWidth, mark, markStyle)
		line.PrintRight(numberEnd, strconv.Itoa(step.N), p.theme.Faint)
		if timed && step.Timed {
			line.PrintRight(arrowX-1, seconds(step.Elapsed, true), p.theme.Faint)
		}
		x := line.Print(arrowX, step.Arrow(arrowWidth), arrowStyle) + 1
		if c.Width-x >= leastSummary {
			line.Print(x, rungText(&p.rung, showSecrets), textStyle)
		}
		if row == moment.Row {
			line.Restyle(p.theme.Selected)
		}
	}
}

func (p *replayPane) arrowStyle(step *ladder.Step) tcell.Style {
	if step.Faulty() || step.Repeated() {
		return p.theme.Warning
	}
	return p.theme.Sender(step.From)
}

// rungText is the row's summary without the label that the arrow shows already.
func rungText(rung *model.Rung, showSecrets bool) string {
	text := strings.TrimLeft(strings.TrimPrefix(string(rung.Event.AppendSummary(nil, showSecrets)), rung.Step.Label()), ": ")
	if rung.AfterReset {
		return "after a reset: " + text
	}
	return text
}

// drawState marks what the block changed with a star, as well as with a style.
func (p *replayPane) drawState(c screen.Canvas, moment *model.Moment) {
	c.Print(1, "state after this block", p.theme.Strong)
	// The chain may take several lines. At the end, it does not shift the rest as it grows.
	facts := slices.Clone(moment.Facts)
	if i := slices.IndexFunc(facts, func(f ladder.Fact) bool { return f.Grows }); i >= 0 {
		facts = append(slices.Delete(facts, i, i+1), moment.Facts[i])
	}
	y := 1
	for _, fact := range facts {
		labelStyle, valueStyle, valueX := p.theme.Plain, p.theme.Plain, labelWidth+3
		if fact.Changed {
			labelStyle, valueStyle = p.theme.Accent, p.theme.Changed
			c.Line(y).Print(1, "*", labelStyle)
		}
		end := c.Line(y).Print(3, fact.Label, labelStyle)
		if valueX+screen.Width(fact.Value) > c.Width {
			valueX = end + 2
		}
		for _, text := range screen.Wrap(fact.Value, c.Width-valueX) {
			c.Line(y).Print(valueX, text, valueStyle)
			y++
		}
	}
}

// drawReason says why the block is right or what was expected, and shows its bytes where there is room.
func (p *replayPane) drawReason(c screen.Canvas, moment *model.Moment, showSecrets bool) {
	step, e := &moment.Step, &moment.Event
	sender := "host"
	if step.From != decode.FromHost {
		sender = step.Protocol.Peer()
	}
	remark := ""
	if e.HasLatency {
		remark = "after " + report.Latency(e.Latency)
	}
	drawRule(c.Line(0), p.theme, fmt.Sprintf("#%d %s: %s", step.N, sender, e.AppendSummary(nil, showSecrets)), remark, false)
	text := c.Part(0, 1, c.Width, c.Height)
	if layout := fittingLayout(c.Width); c.Width >= 2*layout.width() {
		text = text.Part(0, 0, c.Width-layout.width()-1, c.Height)
		drawDump(c.Part(text.Width+1, 1, c.Width, c.Height), p.theme, layout, model.Revealed(e.Bytes, showSecrets), 0)
	}
	text = drawParagraph(text, step.Sentence(), p.theme.Strong)
	if moment.AfterReset {
		text = drawParagraph(text, "The card was reset before this block, so the state began afresh.", p.theme.Plain)
	}
	for i := range moment.Findings {
		_, style := p.theme.Severity(moment.Findings[i].Severity)
		text = drawParagraph(text, describeFinding(&moment.Findings[i], e, p.theme), style)
	}
}
