package gemcore

import "github.com/ccidscope/ccidscope/decode"

// checkCommand reports the first way in which a command departs from the manual.
func (c Call) checkCommand(message []byte, found *decode.Findings) {
	if c.op == opEmpty {
		found.Add("gemcore.length", decode.Host, "a command begins with its code, this one is empty")
		return
	}
	params := message[1:]
	least, most := c.parameterSizes()
	switch {
	case least == most && len(params) != least:
		found.Add("gemcore.length", decode.Host, "%s takes %s after its code, not %d", c.Name(), countBytes(least), len(params))
		return
	case len(params) < least:
		found.Add("gemcore.length", decode.Host, "%s takes at least %s after its code, not %d", c.Name(), countBytes(least), len(params))
		return
	case most != varies && len(params) > most:
		found.Add("gemcore.length", decode.Host, "%s takes at most %s after its code, not %d", c.Name(), countBytes(most), len(params))
		return
	}
	switch formats[c.op].area {
	case configArea:
		c.checkConfig(params, found)
	case cardArea:
		c.checkCard(params, found)
	case exchangeArea:
		c.checkExchange(message, found)
	case memoryArea:
		c.checkMemory(params, found)
	case deviceArea:
		c.checkDevice(params, found)
	}
}

// parameterSizes bounds the number of bytes after the code.
func (c Call) parameterSizes() (least, most int) {
	least, most = formats[c.op].least, formats[c.op].most
	switch {
	case c.code == rosPowerDown, c.code == rosPowerUp:
		// The manual gives three bytes of 00, and leaves them out in its TLP224 example.
		return 0, 3
	case c.code == rosDefineType:
		return 1, 2
	case c.op == opTail && !c.card.transparent():
		return headerSize + 1, varies
	case c.op == opFetch && !c.card.transparent():
		return headerSize, headerSize
	case c.hasPage() && most == varies:
		return least + 1, varies
	case c.hasPage():
		return least + 1, most + 1
	}
	return least, most
}

// checkAnswer checks the size of an answer that reports no failure.
func (c Call) checkAnswer(answer []byte, found *decode.Findings) {
	size, want := len(answer)-1, formats[c.op].answer
	switch {
	case c.memoryCard() && size < len(success):
		found.Add("gemcore.length", decode.Reader, "the answer to %s has %s after the status, too few for a status word", c.Name(), countBytes(size))
	case c.memoryCard() && c.op == opExchangeAPDU && size > maxMemoryResponse:
		found.Add("gemcore.limit", decode.Reader, "a memory card's response has at most %d bytes, this one has %d", maxMemoryResponse, size)
	case answer[0] != statusOK:
		return
	case c.op == opPowerUp && c.AnswerPayload(answer).Kind == NoPayload:
		found.Add("gemcore.length", decode.Reader, "Power Up succeeded, and its answer holds no ATR")
	case c.op == opReadMemory && c.count > 0:
		want = int(c.count)
	}
	if want != varies && size != want {
		// Later firmware may add to an answer, and hosts skip what they do not know.
		severity := decode.Note
		if size < want {
			severity = decode.Warning
		}
		found.AddAs(severity, "gemcore.length", decode.Reader, "the answer to %s has %s after the status, expected %d", c.Name(), countBytes(size), want)
	}
}

func (c Call) badParameter(found *decode.Findings, name string, value byte, expected string) {
	found.Add("gemcore.parameter", decode.Host, "%s has %s %02X, expected %s", c.Name(), name, value, expected)
}

func (c Call) badLength(found *decode.Findings, name string, announced byte, actual int) {
	found.Add("gemcore.length", decode.Host, "%s announces %s in %s and has %d", c.Name(), countBytes(int(announced)), name, actual)
}

func (c Call) overLimit(found *decode.Findings, size, limit int) {
	found.Add("gemcore.limit", decode.Host, "%s moves %d bytes, and the reader's limit is %d", c.Name(), size, limit)
}

func countBytes(count int) string { return string(decode.AppendCount(nil, count, "byte")) }
