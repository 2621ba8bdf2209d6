package trace

import (
	"slices"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/gemcore"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// gemState follows a GemCore reader, whatever its transport.
type gemState struct {
	reader  gemcore.Reader
	joiner  gemcore.Joiner
	command pending
	call    gemcore.Call
	// sent is the card traffic that awaits its answer, through any fetches.
	sent content
	// unasked is set from an answer without a command until the next command.
	unasked bool
	// lastCut is set if the latest command or its answer lacks its end.
	lastCut bool
	// tail is where the latest long command began.
	tail mark
	// status is the last answer to a status poll.
	status []byte
	// last is how the latest message of each party was read, for when it is repeated.
	last [3]struct {
		layers layers
		mask   decode.Mask
	}

	blocks iso7816.T1State
	tlp    tlpState
}

// answerOptional reports whether the open command is one that gets no answer, or gets it at another line speed.
func (g *gemState) answerOptional() bool {
	if !g.command.open {
		return false
	}
	_, changesLine := gemcore.LineAfter(g.command.message.Data)
	return changesLine || !g.call.ExpectsAnswer()
}

// gemMessage takes a new command or answer, and returns its secrets.
func (r *reader) gemMessage(e *Event, message []byte) (mask decode.Mask) {
	e.body = gemcoreBody
	if e.Dir == decode.FromHost {
		mask = r.gemCommand(e, message)
	} else {
		mask = r.gemAnswer(e, message)
	}
	r.gem.last[e.Dir].layers, r.gem.last[e.Dir].mask = e.layers, mask
	r.gem.lastCut = e.cut() || r.gem.lastCut && e.Dir == decode.FromReader
	return mask
}

func (r *reader) gemRepeat(e *Event) decode.Mask {
	last := &r.gem.last[e.Dir]
	e.layers, e.repeat = last.layers, true
	e.Slot = e.call.Slot()
	return last.mask
}

// gemDamaged masks a message that cannot be trusted, without letting it change any state.
func (r *reader) gemDamaged(e *Event, message []byte) decode.Mask {
	g := &r.gem
	g.command.excused = true
	call, payload, own := g.call, g.call.AnswerPayload(message), g.call.AnswerSecrets(message)
	if e.Dir == decode.FromHost {
		call, r.explained = g.reader.Identify(message), true
		payload, own = call.CommandPayload(message), call.CommandSecrets(message)
	}
	e.Slot = call.Slot()
	data := payload.In(message)
	switch payload.Kind {
	case gemcore.APDU, gemcore.TPDU, gemcore.Fetch:
		return slices.Concat(own, r.card(e.Slot).doubtfulSecrets(e.Dir, data).Move(0, len(data), payload.Start))
	case gemcore.Tail:
		return own.With(payload.Start, payload.End)
	}
	return slices.Concat(own, LooseSecrets(message))
}

// gemSilence reports that the open command has got no answer, unless that is expected or explained.
func (r *reader) gemSilence(e *Event) {
	g := &r.gem
	if g.command.open && !g.command.excused && !g.answerOptional() {
		e.Findings.Add("gemcore.no-response", decode.Reader, "%s got no answer before the host sent again", g.call.Name())
		about(e.Findings[len(e.Findings)-1:], g.command.n)
	}
	g.command.excused = true
}

// gemGiveUp closes the open command without an answer.
func (r *reader) gemGiveUp() {
	g := &r.gem
	if g.command.open && g.sent == noContent {
		if x := r.card(g.call.Slot()).queueReaderCommand(&g.command, nil, decode.Bytes{}, gemcoreBody); x != nil {
			if x.call = g.call; g.call.ExpectsAnswer() {
				x.text = "no answer"
			}
		}
	}
	g.command.open = false
}

func (r *reader) gemCommand(e *Event, message []byte) decode.Mask {
	g := &r.gem
	disturbed := g.unasked || g.command.open
	g.unasked = false
	r.gemSilence(e)
	r.gemGiveUp()
	call := g.reader.Identify(message)
	if !e.cut() {
		call = g.reader.Command(message, &e.Findings)
	}
	if g.lastCut {
		// What the capture cut off may have announced the long transfer that now seems out of order.
		e.Findings = slices.DeleteFunc(e.Findings, func(f decode.Finding) bool { return f.ID == "gemcore.transfer" })
	}
	r.gemUnfetched(call, disturbed)
	g.call, e.call, e.Slot, e.Polling = call, call, call.Slot(), call.Polling()
	c, payload := r.card(e.Slot), call.CommandPayload(message)
	command, whole := g.joiner.Command(call, message)
	if e.cut() && len(command) > payload.End-payload.Start {
		// The tail does not join up with a head that is cut.
		command = payload.In(message)
	}
	own := call.CommandSecrets(message)
	g.command.start(e, decode.Bytes{Data: message, Mask: own})

	var mask decode.Mask
	size := payload.End - payload.Start
	switch payload.Kind {
	case gemcore.APDU, gemcore.TPDU:
		e.content, size = apduContent, min(size, len(command))
		mask = c.takeCommand(e, fragment{data: command, last: true, cut: !whole || e.cut()})
		if len(command) > size && e.part == wholePart {
			e.part, e.whole, c.exchange.first = lastPart, c.exchange.command.Bytes, g.tail
		}
	case gemcore.Block:
		mask = c.transparentCommand(e, command)
		e.short = e.short || len(command) > size
	case gemcore.PPS:
		e.whole.Data, e.offset = call.PPSRequest(message), 1
		c.ppsRequest(e, e.whole.Data)
	case gemcore.Tail:
		mask = maskAllIf(true, payload.In(message))
	}
	if payload.Kind != gemcore.Fetch {
		g.sent = e.content
	}
	if payload.Kind == gemcore.Tail {
		g.tail = markOf(e)
		r.d.tails.hold(r)
	} else {
		r.d.tails.release(r, len(command) > size && !mask.Overlaps(size, len(command)) && len(own) == 0)
	}
	if _, changesLine := gemcore.LineAfter(message); changesLine {
		r.excuseNoise("the line has just changed its speed")
	}
	r.commanded, r.explained = true, false
	return slices.Concat(own, e.place(payload.Start, payload.Start+size, mask))
}

// transparentCommand takes what the host sends a card in transparent mode, which may be in any protocol.
func (c *card) transparentCommand(e *Event, data []byte) decode.Mask {
	switch {
	case c.looksLikePPS(data):
		c.ppsRequest(e, data)
	case blockShaped(data, len(data)+max(e.Missing-1, 0)) && (c.blocks.seen || c.looksLikeBlock(e, data, false)):
		return c.takeBlock(e, data)
	default:
		return LooseSecrets(data)
	}
	return nil
}

// gemUnfetched ends a response whose rest the host is not going to fetch. If the line was
// disturbed, the host may have fetched it out of the capture's sight.
func (r *reader) gemUnfetched(next gemcore.Call, disturbed bool) {
	g := &r.gem
	if _, ok := g.joiner.Unfetched(next); ok {
		for c := range r.eachCard {
			if c.exchange.open && len(c.exchange.response.Data) > 0 {
				if !disturbed {
					c.exchange.trouble = "the rest was not fetched"
				}
				c.queueExchange(c.exchange.command.whole() && !c.exchange.response.lossy && !disturbed)
			}
		}
	}
}

func (r *reader) gemAnswer(e *Event, message []byte) decode.Mask {
	g := &r.gem
	if !g.command.open {
		if !r.commanded {
			e.Findings.Add("capture.begins", decode.Capture, "the trace begins with an answer whose command it does not hold")
		} else if !r.explained && !e.GBP.Breach() {
			e.Findings.Add("gemcore.unasked", decode.UnknownSide, "the reader answers, and no command is open")
		}
		r.explained, g.unasked = true, true
		return r.card(0).doubtfulSecrets(e.Dir, message).Move(1, len(message), 1)
	}
	call := g.call
	g.command.pair(e)
	g.command.open, e.call, e.Slot = false, call, call.Slot()
	if !e.cut() {
		g.reader.Answer(call, e.peer, message, &e.Findings)
	}
	c, payload := r.card(e.Slot), call.AnswerPayload(message)
	own, data := call.AnswerSecrets(message), payload.In(message)
	response, done := g.joiner.Answer(call, message, &e.Findings)
	sent := call.CommandPayload(e.peer).Kind

	var mask decode.Mask
	switch {
	case payload.Kind == gemcore.ATR:
		c.gemReset(e, message)
		return own
	case sent == gemcore.Tail:
	case g.sent == noContent || sent == gemcore.NoPayload:
		c.gemOwnAnswer(e, decode.Bytes{Data: message, Mask: own})
	case g.sent == ppsContent && len(data) > 0:
		c.ppsAnswer(e, data)
	case g.sent == blockContent && done && len(response) > 0:
		mask = c.takeBlock(e, response).Move(len(response)-len(data), len(response), 0)
		e.repeat = len(response) > len(data)
	case g.sent == blockContent && payload.More:
		mask = c.doubtfulSecrets(e.Dir, data)
	case g.sent == blockContent:
		c.loseBlock(e, string(call.AppendAnswer(nil, e.peer, decode.Bytes{Data: message, Mask: own})))
	case len(data) == 0 && len(response) == 0:
		c.fail(e, string(call.AppendAnswer(nil, e.peer, decode.Bytes{Data: message, Mask: own})))
	default:
		f := fragment{data: data, last: done || !payload.More, cut: e.cut()}
		if sent == gemcore.Fetch {
			f.offset = c.exchange.response.next()
		}
		e.content = apduContent
		mask = c.takeResponse(e, f)
	}
	return slices.Concat(own, e.place(payload.Start, payload.End, mask))
}

// gemReset takes the answer to a power-up, in which TLP mode alters the ATR.
func (c *card) gemReset(e *Event, message []byte) {
	atr, altered := e.call.CardATR(message)
	if payload := e.call.AnswerPayload(message); altered {
		e.whole.Data = atr
	} else {
		e.place(payload.Start, payload.End, nil)
	}
	before := len(e.Findings)
	c.reset(e, atr, c.reader.gem.command.mark)
	if e.Findings[:before].Worst() > decode.Note {
		// The reader's status has said what is wrong with the ATR.
		e.Findings = e.Findings[:before]
	}
}

// gemOwnAnswer takes an answer that package gemcore describes in full: the reader's own, or a memory card's.
func (c *card) gemOwnAnswer(e *Event, answer decode.Bytes) {
	r, g, call := c.reader, &c.reader.gem, e.call
	if version, ok := call.Version(answer.Data); ok {
		r.learnFirmware(version)
	}
	if call.PowersUp() || call.PowersDown() && !call.Failed(answer.Data) {
		c.powerDown("the card was powered off")
	}
	if status, ok := call.CardStatus(answer.Data); ok && status.Protocol >= 0 {
		c.setProtocol(status.Protocol)
	}
	if call.Polling() {
		e.Polling = len(g.status) == 0 || slices.Equal(g.status, answer.Data)
		g.status = append(g.status[:0], answer.Data...)
	}
	x := c.queueReaderCommand(&g.command, e, answer, gemcoreBody)
	if x == nil {
		return
	}
	x.call = call
	sent, got := call.CommandPayload(e.peer), call.AnswerPayload(answer.Data)
	if sent.Kind != gemcore.MemoryCommand && got.Kind != gemcore.MemoryATR {
		return
	}
	if x.Kind = APDU; got.Kind == gemcore.MemoryATR {
		x.Kind = ATR
	}
	x.cardAt, x.cardEnd, x.responseAt = int32(sent.Start), int32(sent.End), int32(len(x.Bytes.Data))
	if got.End > got.Start {
		x.responseAt = x.split + int32(got.Start)
	}
}

// closeGemCore reports what the end of the trace leaves open in a slot.
func (r *reader) closeGemCore(e *Event, c *card) {
	g := &r.gem
	if g.call.Slot() != c.slot {
		return
	}
	if g.command.open && !g.command.excused && !g.answerOptional() {
		e.noteEnd(g.call.Name(), g.command.mark)
	}
	r.gemGiveUp()
}
