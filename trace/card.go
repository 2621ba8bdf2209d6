package trace

import (
	"time"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/cardapp"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// card is the state of one slot and of the card in it. Every transport hands its card traffic
// to the methods here, which is why the same APDUs come out of each.
type card struct {
	reader   *reader
	slot     int
	protocol Protocol

	// atr is empty until one is seen, and so while the capture has joined a session under way.
	atr []byte
	// used is set once something other than a PPS has been sent since the ATR.
	used bool
	// inStep is set once it is sure that the host's next I-block does not go on from blocks that were not captured.
	inStep bool
	pps    pending
	// agreed is the card's answer to a PPS, or empty.
	agreed []byte
	speed  iso7816.Speed
	// untriedSpeed is set from a change of speed until the card has answered at it.
	untriedSpeed bool

	session  cardapp.Session
	exchange exchange
	followUp followUp
	t1       iso7816.T1State
	blocks   blockState
	t0       characterState
	ccid     slotState

	// findings wait here for the APDU-level event that they belong to.
	findings decode.Findings
	joiner   joiner
}

// powerDown ends the card's session. reason is why an open exchange got no answer.
func (c *card) powerDown(reason string) {
	c.abandon(reason)
	c.session.Reset()
	c.atr, c.agreed, c.pps.open = c.atr[:0], c.agreed[:0], false
	c.used, c.untriedSpeed, c.speed, c.protocol = false, false, iso7816.DefaultSpeed, c.reader.d.options.Protocol
	c.followUp, c.t1, c.t0 = followUp{}, iso7816.T1State{}, characterState{}
	c.blocks = blockState{damaged: c.blocks.damaged[:0]}
}

// reset starts a session with the ATR in e. first is the command that asked for it.
func (c *card) reset(e *Event, data []byte, first mark) {
	c.powerDown("the card was reset")
	e.content, c.inStep = atrContent, true
	atr := iso7816.ParseATR(data)
	if !e.cut() {
		atr.Check(&e.Findings)
		c.atr = append(c.atr, data...)
		c.setProtocol(atr.DefaultProtocol())
		if atr.SpecificMode() {
			c.speed = atr.Speed()
		}
		c.t1 = iso7816.NewT1State(uint8(atr.IFSC()), c.reader.mayRaiseIFSD())
		c.t1.SetBWT(c.blockWaitingTime(atr.BWI()))
	}
	if x := c.queue(ATR, first, markOf(e), decode.Bytes{}, decode.Bytes{Data: data}); x != nil {
		x.content, x.Missing = atrContent, e.Missing
	}
}

func (c *card) setProtocol(t int) {
	if c.reader.d.options.Protocol != UnknownProtocol {
		return
	}
	c.protocol = UnknownProtocol
	if t == 0 || t == 1 {
		c.protocol = T0 + Protocol(t)
	}
}

func (c *card) setSpeed(speed iso7816.Speed) {
	if speed != c.speed && speed.Valid() {
		c.speed, c.untriedSpeed = speed, speed != iso7816.DefaultSpeed
	}
}

func (c *card) blockWaitingTime(bwi int) time.Duration {
	if !c.speed.Valid() {
		return iso7816.DefaultSpeed.BWT(bwi, c.reader.clock())
	}
	return c.speed.BWT(bwi, c.reader.clock())
}

// ppsRequest takes the PPS request in e.
func (c *card) ppsRequest(e *Event, data []byte) {
	c.abandon("no answer")
	e.content = ppsContent
	c.pps.start(e, decode.Bytes{Data: data})
	if e.cut() {
		return
	}
	request := iso7816.ParsePPS(data)
	request.Check(decode.Host, &e.Findings)
	if len(c.atr) > 0 {
		request.CheckRequest(iso7816.ParseATR(c.atr), &e.Findings)
	}
}

// ppsAnswer takes the answer to a PPS request.
func (c *card) ppsAnswer(e *Event, data []byte) {
	e.content = ppsContent
	answer := iso7816.ParsePPS(data)
	if !e.cut() {
		answer.Check(decode.Card, &e.Findings)
		if c.pps.open {
			answer.CheckAnswer(iso7816.ParsePPS(c.pps.message.Data), &e.Findings)
		}
	}
	if iso7816.IsPPS(data) && decode.XOR(data) == 0 {
		c.agreed = append(c.agreed[:0], data...)
		c.setProtocol(answer.Protocol())
		if speed, ok := answer.PPS1(); ok {
			c.setSpeed(iso7816.Speed(speed))
		}
	}
	c.endPPS(markOf(e), data, "")
}

func (c *card) endPPS(last mark, answer []byte, reason string) {
	if !c.pps.open {
		c.pps.mark, c.pps.message.Data = last, c.pps.message.Data[:0]
	}
	c.pps.open = false
	if x := c.queue(PPS, c.pps.mark, last, c.pps.message, decode.Bytes{Data: answer}); x != nil {
		x.content, x.text = ppsContent, reason
	}
}

// place records where the card traffic lies in e's message, and moves its mask there.
func (e *Event) place(start, end int, mask decode.Mask) decode.Mask {
	e.cardAt, e.cardEnd = int32(start), int32(end)
	return mask.Move(0, end-start, start)
}
