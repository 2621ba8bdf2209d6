// Package gemcore decodes the commands and answers of GemCore readers such as the GemPC410,
// as the GemCore V1.21 reference manual defines them. Messages come without their transport.
//
// One code stands for several commands, told apart by length, parameters and the card type
// chosen earlier. A [Reader] follows that state and gives each command a [Call], from which
// the command and its answer can be described at any later time. What a message carries for
// the card is located as a [Payload] and left to the ISO 7816 decoders; a [Joiner] puts
// together the payloads that take more than one message.
package gemcore
