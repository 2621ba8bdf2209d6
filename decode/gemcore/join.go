package gemcore

import (
	"slices"

	"github.com/ccidscope/ccidscope/decode"
)

// maxResponse bounds a response that is fetched part after part. It is the longest that ISO 7816-4 allows.
const maxResponse = 65538

// Joiner puts together the commands and responses that take several messages. Give it every
// command and answer of one reader, without repeats. The zero Joiner is ready to use.
//
// What it returns aliases the message or the Joiner. A command stays valid
// until the next one that is not a fetch, and so does a response.
type Joiner struct {
	tail, command, response []byte
	// fetching is set while response holds first parts only.
	fetching bool
}

// Unfetched gives up a response whose rest will never come, and returns the part that did,
// which is all that the application got. Call it before each [Joiner.Command] with the
// same call, and with the zero Call at the end of the trace.
func (j *Joiner) Unfetched(next Call) (response []byte, ok bool) {
	if !j.fetching || next.op == opFetch || next.op != opNone && !next.usesCardInterface() {
		return nil, false
	}
	j.fetching = false
	return j.response, true
}

// Command returns the APDU, TPDU, block or memory-card instruction that a message sends, or nil
// if it sends none. A tail is kept until its head comes, and then ends the result. Whole is false
// for a head whose tail was not seen.
//
// An ISO Input without data comes back as four bytes: its P3 of 00 is how T=0 carries a case 1 APDU.
func (j *Joiner) Command(call Call, message []byte) (command []byte, whole bool) {
	payload := call.CommandPayload(message)
	data := payload.In(message)
	switch payload.Kind {
	case NoPayload, PPS, Fetch:
		return nil, false
	case Tail:
		j.tail = append(j.tail[:0], data[:min(len(data), maxPart)]...)
		return nil, false
	}
	j.fetching = false
	switch {
	case call.tail > 0 && int(call.tail) == len(j.tail):
		j.command = append(append(slices.Grow(j.command[:0], maxAPDU), data...), j.tail...)
		return j.command, true
	case payload.Kind == TPDU && call.op == opISOInput && len(data) == headerSize && data[4] == 0:
		return data[:4], true
	}
	return data, !payload.More
}

// Answer returns the card's response once it is whole. Done is set when the answer ends an
// exchange with the card; the response is nil if the reader reports a failure or returns nothing.
func (j *Joiner) Answer(call Call, answer []byte, found *decode.Findings) (response []byte, done bool) {
	kind := call.exchangeKind()
	if kind == NoPayload || kind == Fetch && !j.fetching {
		return nil, false
	}
	payload := call.AnswerPayload(answer)
	data := payload.In(answer)
	j.fetching = payload.More
	switch {
	case call.Failed(answer), kind != Fetch && len(data) == 0:
		return nil, true
	case kind != Fetch && !payload.More:
		return data, true
	case kind != Fetch:
		j.response = j.response[:0]
	case len(j.response)+len(data) > maxResponse:
		found.Add("gemcore.limit", decode.Reader, "the parts of this response pass %d bytes, the most that is joined", maxResponse)
		j.fetching = false
		return j.response, true
	}
	j.response = append(j.response, data...)
	if j.fetching {
		return nil, false
	}
	return j.response, true
}
