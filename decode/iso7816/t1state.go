package iso7816

import (
	"encoding/binary"
	"math/bits"
	"time"

	"github.com/ccidscope/ccidscope/decode"
)

const (
	// defaultIFS is the information field size until something else is announced (11.4.2).
	defaultIFS = 32
	// t1Patience is the number of failures in a row after which a host that tries yet again is
	// looping. Rule 7.4 allows three attempts; libccid makes one more, which does no harm.
	t1Patience = 5
)

// T1Party is what is known about one end of a T=1 link.
type T1Party struct {
	// NS is the N(S) of the party's next new I-block, if NSKnown.
	NS      uint8
	NSKnown bool
	// IFS is the longest information field that the party accepts, or 0 if unknown.
	IFS uint8

	// firmIFS is false while IFS may have been raised out of the capture's sight.
	firmIFS bool
	// unacked is set from the party's I-block until the peer acknowledges it.
	unacked bool
	// more, length and digest describe the party's last I-block.
	more   bool
	length uint8
	digest uint32
}

// T1State follows a T=1 conversation (ISO 7816-3, 11.6). It is a plain value: a copy is a
// snapshot. The zero T1State joins a conversation in the middle and learns as it goes.
type T1State struct {
	Host, Card T1Party
	// ChainBytes and ChainBlocks measure the latest message, sent by ChainFrom.
	ChainBytes  uint32
	ChainBlocks uint16
	ChainFrom   decode.Direction
	// Turn is who may send next, or NoDirection before the first block.
	Turn decode.Direction
	// Retries counts the failures since the conversation last moved on.
	Retries uint8
	// WTX is the multiplier that the card has asked for or been granted for its next block, or 0.
	WTX uint8

	bwtMicros   uint32
	initialIFSC uint8
	hostNAD     byte
	// request is the S-block request that awaits its response, or 0.
	request      PCB
	requestValue byte
	requester    decode.Direction
	// last and lastPCB describe the previous block.
	last    T1Action
	lastPCB PCB
	lastLEN uint8
	// quiet counts the faultless I-blocks still to come before another breach is worth reporting.
	quiet uint8
	// agreed is set once both parties are known to have been in step.
	agreed bool
	// looping and nadFlagged keep a lasting fault from being reported on every block.
	looping, nadFlagged bool
}

// NewT1State returns the state after an ATR. If autoIFSD is set, the reader may
// have raised IFSD by itself, so long blocks from the card are no fault.
func NewT1State(ifsc uint8, autoIFSD bool) T1State {
	s := T1State{
		Host: T1Party{NSKnown: true, IFS: defaultIFS, firmIFS: !autoIFSD},
		Card: T1Party{NSKnown: true},
		Turn: decode.FromHost, agreed: true,
	}
	s.SetIFSC(ifsc)
	return s
}

// SetIFSC sets the card's initial information field size. The reserved 00 and FF make it unknown.
func (s *T1State) SetIFSC(ifsc uint8) {
	if ifsc == 0xFF {
		ifsc = 0
	}
	s.initialIFSC, s.Card.IFS, s.Card.firmIFS = ifsc, ifsc, ifsc != 0
}

// SetBWT sets the block waiting time.
func (s *T1State) SetBWT(bwt time.Duration) {
	s.bwtMicros = uint32(min(bwt.Microseconds(), 1<<32-1))
}

// WaitingTime returns how long the card may take over its next block, or 0 if unknown.
func (s *T1State) WaitingTime() time.Duration {
	return time.Duration(s.bwtMicros) * time.Microsecond * time.Duration(max(s.WTX, 1))
}

// Chaining reports whether the latest message is still unfinished.
func (s *T1State) Chaining() bool {
	sender, _ := s.parties(s.ChainFrom)
	return s.ChainBlocks > 0 && sender.more
}

// Lose records that the card's block did not arrive: a timeout, or an error in the reader.
func (s *T1State) Lose() T1Step {
	s.fail()
	s.Turn, s.last, s.WTX = decode.FromHost, T1Lost, 0
	return T1Step{State: *s, From: decode.FromReader, Action: T1Lost}
}

// Withdraw goes back to the state before a block that a pinpad was to send and did not.
func (s *T1State) Withdraw(before T1State) T1Step {
	*s = before
	return T1Step{State: *s, From: decode.FromReader, Action: T1Withdrawn}
}

// Excuse keeps the next blocks from being reported, when a fault in a lower layer may have swallowed one.
func (s *T1State) Excuse() { s.quiet = 2 }

// Forget drops what is known of the sequence, for a capture that missed some blocks.
func (s *T1State) Forget() {
	*s = T1State{
		Host:      T1Party{IFS: s.Host.IFS},
		Card:      T1Party{IFS: s.Card.IFS},
		bwtMicros: s.bwtMicros, initialIFSC: s.initialIFSC,
	}
}

// Step follows one block and fills step with what it did. A breach of the rules goes to found, unless it
// follows from one that was just reported. Damage is not reported here: see [Block.Check].
func (s *T1State) Step(step *T1Step, from decode.Direction, b *Block, found *decode.Findings) {
	step.From, step.PCB, step.LEN, step.value = from, b.PCB, b.LEN, b.value()
	step.AcceptsDamaged, step.breach, step.expected = false, noBreach, 0
	if from == decode.FromHost && s.Turn == decode.FromReader {
		s.Lose()
	}
	if from == decode.FromReader {
		s.WTX = 0
	}
	failures := s.Retries
	if b.Damage != Undamaged {
		step.Action = T1Damaged
		s.fail()
	} else {
		s.follow(step, b)
	}
	if s.Retries < t1Patience {
		s.looping = false
	} else if from == decode.FromHost && failures >= t1Patience && !s.looping {
		step.breach, step.expected, s.looping = retryLoop, failures, true
	}
	s.report(step, failures, found)
	s.Turn, s.last, s.lastPCB, s.lastLEN = from.Opposite(), step.Action, b.PCB, b.LEN
	step.State = *s
}

func (s *T1State) follow(step *T1Step, b *Block) {
	// A receiver that carries on after a damaged block got it intact, or does not check.
	afterDamage := s.last == T1Damaged && s.Turn == step.From
	if afterDamage && s.accepts(step) {
		step.AcceptsDamaged = true
		s.advance(step.From.Opposite(), s.lastPCB, s.lastLEN, 0)
	}
	switch b.PCB.Type() {
	case IBlock:
		s.information(step, blockDigest(b.INF))
	case RBlock:
		s.receiveReady(step)
	default:
		s.supervisory(step)
	}
	if afterDamage && step.breach != overIFS {
		step.breach = noBreach
	}
	s.checkNAD(step, b.NAD)
}

// blockDigest tells a repeated information field from another of its length.
func blockDigest(inf []byte) uint32 {
	const golden = 0x9E3779B97F4A7C15
	var sum uint64
	for ; len(inf) >= 8; inf = inf[8:] {
		sum = bits.RotateLeft64(sum, 13) + binary.LittleEndian.Uint64(inf)
	}
	var rest uint64
	for _, c := range inf {
		rest = rest<<8 | uint64(c)
	}
	sum = bits.RotateLeft64(sum, 13) + rest
	return uint32((sum ^ sum>>32) * golden >> 32)
}

// accepts reports whether a block takes the damaged one before it for a new I-block.
func (s *T1State) accepts(step *T1Step) bool {
	me, peer := s.parties(step.From)
	if s.lastPCB.Type() != IBlock || peer.NSKnown && s.lastPCB.NS() != peer.NS {
		return false
	}
	switch step.PCB.Type() {
	case IBlock:
		return !me.unacked || step.PCB.NS() == me.NS
	case RBlock:
		return s.lastPCB.More() && step.PCB.ErrorCode() == 0 && step.PCB.NR() != s.lastPCB.NS()
	}
	return step.PCB.Supervision() == WTX && !step.PCB.IsResponse()
}

func (s *T1State) information(step *T1Step, digest uint32) {
	me, peer := s.parties(step.From)
	sameNumber := me.NSKnown && step.PCB.NS() != me.NS
	asked := s.last == T1Rejects || s.last == T1AsksAgain
	switch {
	case me.unacked && (sameNumber || asked) && me.digest == digest && me.length == step.LEN:
		// After a rejection, some hosts send the same bytes under the number that the R-block named.
		step.Action, me.NS = T1Repeats, step.PCB.NS()^1
		return
	case me.unacked && sameNumber && asked && s.ChainFrom == step.From && s.ChainBlocks > 0:
		s.ChainBytes, s.ChainBlocks, me.more = s.ChainBytes-uint32(me.length), s.ChainBlocks-1, true
	case me.unacked && (sameNumber || s.last == T1Lost):
		// The sender gave up on its last block and begins another message.
		s.ChainBlocks = 0
	case me.unacked && s.last == T1Rejects:
		step.breach, step.expected, s.ChainBlocks = wrongNS, me.NS^1, 0
	case sameNumber:
		step.breach, step.expected = wrongNS, me.NS
	case s.request != 0 && s.requester != step.From && s.last != T1Lost:
		step.breach, step.expected = requestIgnored, byte(s.request)
	case s.Chaining() && s.ChainFrom != step.From && s.last != T1Lost:
		step.breach = chainBroken
	}
	if step.breach == noBreach && (step.LEN == 0xFF && peer.IFS != 0 || peer.firmIFS && step.LEN > peer.IFS) {
		step.breach, step.expected = overIFS, peer.IFS
	}
	s.advance(step.From, step.PCB, step.LEN, digest)
	switch {
	case step.PCB.More():
		step.Action = T1Chains
	case s.ChainBlocks > 1:
		step.Action = T1EndsChain
	default:
		step.Action = T1Sends
	}
}

// advance takes in a new I-block, which also acknowledges the peer's last one.
func (s *T1State) advance(from decode.Direction, pcb PCB, length uint8, digest uint32) {
	me, peer := s.parties(from)
	if !s.Chaining() || s.ChainFrom != from {
		s.ChainFrom, s.ChainBlocks, s.ChainBytes = from, 0, 0
	}
	s.ChainBlocks = min(s.ChainBlocks, 0xFFFE) + 1
	s.ChainBytes = min(s.ChainBytes, 1<<30) + uint32(length)
	me.NS, me.NSKnown, me.unacked = pcb.NS()^1, true, true
	me.more, me.length, me.digest = pcb.More(), length, digest
	s.agreed = s.agreed || peer.unacked
	peer.unacked, peer.more = false, false
	s.request, s.Retries = 0, 0
}

func (s *T1State) receiveReady(step *T1Step) {
	_, peer := s.parties(step.From)
	wanted := step.PCB.NR()
	learnt := !peer.NSKnown
	if learnt {
		peer.NS, peer.NSKnown = wanted, true
	}
	switch {
	case s.lastPCB.Type() == SBlock && s.last == T1Aborted && wanted == peer.NS:
		step.Action = T1HandsBack
		return
	case wanted == peer.NS && peer.unacked && peer.more,
		learnt && step.PCB.ErrorCode() == 0 && s.Turn == decode.NoDirection:
		step.Action, peer.unacked, s.Retries = T1Acknowledges, false, 0
		return
	case wanted != peer.NS && peer.unacked:
		step.Action = T1Rejects
	case wanted != peer.NS:
		step.Action, step.breach, step.expected = T1AsksAgain, wrongNR, peer.NS
	default:
		step.Action = T1AsksAgain
		if s.last == T1Sends || s.last == T1EndsChain {
			step.breach, step.expected = wrongNR, peer.NS^1
		}
	}
	// One failure has one count, though both parties react to it.
	reacts := s.last == T1Damaged || s.last == T1Lost ||
		step.From == decode.FromHost && (s.last == T1Rejects || s.last == T1AsksAgain)
	if !reacts {
		s.fail()
	}
}

func (s *T1State) supervisory(step *T1Step) {
	if step.PCB.IsResponse() {
		s.respond(step)
		return
	}
	function := step.PCB.Supervision()
	step.Action = [...]T1Action{T1AsksResynch, T1OffersIFS, T1AsksAbort, T1AsksWTX}[function]
	switch {
	case function == Resynch && step.From != decode.FromHost, function == WTX && step.From == decode.FromHost:
		step.breach = wrongRequester
	case function == IFS && (step.value == 0 || step.value == 0xFF):
		step.breach = reservedIFS
	case function == WTX:
		s.WTX = step.value
	}
	if s.request == step.PCB && s.requester == step.From && s.requestValue == step.value {
		step.Action = T1RepeatsRequest
	} else if function == Resynch {
		s.Retries = 0
	}
	s.request, s.requestValue, s.requester = step.PCB, step.value, step.From
}

func (s *T1State) respond(step *T1Step) {
	function := step.PCB.Supervision()
	step.Action = [...]T1Action{T1Resynched, T1AcceptsIFS, T1Aborted, T1GrantsWTX}[function]
	matches := s.request|0x20 == step.PCB && s.requester != step.From
	repeats := s.last == T1AsksAgain || s.last == T1Rejects
	switch {
	case matches && s.requestValue != step.value:
		step.breach, step.expected = wrongEcho, s.requestValue
	case !matches && s.Turn != decode.NoDirection && !repeats && s.last != T1Damaged:
		step.breach = unaskedResponse
		return
	}
	s.request, s.Retries = 0, 0
	_, requester := s.parties(step.From)
	switch function {
	case Resynch:
		// Rule 6.3 starts the protocol afresh, but many parties keep the sizes that they agreed.
		s.Host = T1Party{NSKnown: true, IFS: defaultIFS, firmIFS: s.Host.firmIFS && s.Host.IFS == defaultIFS}
		s.Card = T1Party{NSKnown: true, IFS: s.initialIFSC, firmIFS: s.Card.firmIFS && s.Card.IFS == s.initialIFSC}
		s.ChainBlocks, s.ChainBytes, s.quiet = 0, 0, 0
	case IFS:
		requester.IFS, requester.firmIFS = step.value, step.breach == noBreach && step.value != 0
	case Abort:
		s.ChainBlocks, s.ChainBytes = 0, 0
		// Parties differ on whether the block before an abort counts, so learn the numbers again.
		for _, party := range [...]*T1Party{&s.Host, &s.Card} {
			party.NSKnown = party.NSKnown && !party.unacked
			party.unacked, party.more = false, false
		}
	case WTX:
		s.WTX = step.value
	}
}

// checkNAD holds the card to answering with source and destination swapped (11.3.2.1).
func (s *T1State) checkNAD(step *T1Step, nad byte) {
	if step.From == decode.FromHost {
		s.hostNAD = nad
		return
	}
	want := s.hostNAD<<4&0x70 | s.hostNAD>>4&0x07
	if s.Turn == decode.FromReader && s.last != T1Damaged && nad&0x77 != want && step.breach == noBreach && !s.nadFlagged {
		step.breach, step.expected, step.value, s.nadFlagged = wrongNAD, want, nad, true
	}
}

// report turns a step into a finding. failures is the count before the step.
func (s *T1State) report(step *T1Step, failures uint8, found *decode.Findings) {
	side := decode.Host
	if step.From == decode.FromReader {
		side = decode.Card
	}
	switch {
	case step.breach != noBreach:
		if step.breach == wrongNR && !s.agreed {
			// The parties differ, and the trace began too late to tell which has it right.
			side = decode.UnknownSide
		}
		if s.quiet == 0 || step.breach == retryLoop {
			found.Add(t1Breaches[step.breach].id, side, "%s", step.breachText())
		}
		s.Excuse()
	case step.Action == T1Resynched:
		found.Add("t1.resynch", decode.UnknownSide, "both parties resynchronised, and sequence numbers start again at 0")
	case step.Action == T1AsksAbort:
		found.Add("t1.abort", side, "the sender asks to abandon the message under way")
	case s.Retries > 0 && failures == 0 && step.Action != T1Damaged && s.quiet == 0 && s.Turn != decode.NoDirection:
		side = decode.UnknownSide
		if step.PCB.ErrorCode() == 1 {
			side = decode.Line
		}
		found.Add("t1.rejected", side, "%s refuses a block that is intact in the trace (%s)", step.Label(), step.PCB.ErrorMeaning())
	case step.Carries() && s.quiet > 0:
		s.quiet--
	}
}

func (s *T1State) fail() { s.Retries = min(s.Retries, 0xFE) + 1 }

func (s *T1State) parties(from decode.Direction) (sender, receiver *T1Party) {
	if from == decode.FromHost {
		return &s.Host, &s.Card
	}
	return &s.Card, &s.Host
}
