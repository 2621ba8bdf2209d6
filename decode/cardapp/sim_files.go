package cardapp

const (
	dfTelecom   = 0x7F10
	dfGSM       = 0x7F20
	dfCDMA      = 0x7F25
	dfPhonebook = 0x5F3A
	dfGSMAccess = 0x5F3B
	df5GS       = 0x5FC0
	efICCID     = 0x2FE2
	efIMSI      = 0x6F07
)

// mayBeSecretSIMFile is for a file that is in no list, as when the trace lacks the SELECT of its directory,
// or an application is selected by a file identifier of the card's own choosing.
// On a card that is not known to be a SIM, only the identifiers of the IMSI and the ICCID are evidence enough.
func mayBeSecretSIMFile(p path, sfi byte, isSIM bool) bool {
	if !isSIM {
		return p.ef == efIMSI || p.ef == efICCID
	}
	mayBeADF := p.sub == 0 && p.df != masterFile && p.df != dfTelecom
	for _, files := range [...][]file{usimFiles, simFiles} {
		for i := range files {
			if f := &files[i]; f.secret && (f.id == p.ef || sfi != 0 && f.sfi == sfi && mayBeADF && f.parent == currentADF) {
				return true
			}
		}
	}
	return false
}

// simFiles follow GSM 11.11 clause 10 and ETSI TS 102 221 clause 13.
var simFiles = []file{
	{masterFile, 0x2F00, 0x1E, "EF.DIR", false},
	{masterFile, 0x2F05, 0x05, "EF.PL", false},
	{masterFile, 0x2F06, 0x06, "EF.ARR", false},
	{masterFile, 0x2F08, 0x08, "EF.UMPC", false},
	{masterFile, 0x2FE2, 0x02, "EF.ICCID", true},
	{masterFile, 0x7F10, 0, "DF.TELECOM", false},
	{masterFile, 0x7F20, 0, "DF.GSM", false},
	{masterFile, 0x7F21, 0, "DF.DCS1800", false},
	{masterFile, 0x7F25, 0, "DF.CDMA", false},
	{masterFile, 0x7FFF, 0, "ADF", false},

	{dfTelecom, 0x5F3A, 0, "DF.PHONEBOOK", false},
	{dfTelecom, 0x5F50, 0, "DF.GRAPHICS", false},
	{dfTelecom, 0x6F06, 0, "EF.ARR", false},
	{dfTelecom, 0x6F3A, 0, "EF.ADN", false},
	{dfTelecom, 0x6F3B, 0, "EF.FDN", false},
	{dfTelecom, 0x6F3C, 0, "EF.SMS", false},
	{dfTelecom, 0x6F3D, 0, "EF.CCP", false},
	{dfTelecom, 0x6F40, 0, "EF.MSISDN", false},
	{dfTelecom, 0x6F42, 0, "EF.SMSP", false},
	{dfTelecom, 0x6F43, 0, "EF.SMSS", false},
	{dfTelecom, 0x6F44, 0, "EF.LND", false},
	{dfTelecom, 0x6F47, 0, "EF.SMSR", false},
	{dfTelecom, 0x6F49, 0, "EF.SDN", false},
	{dfTelecom, 0x6F4A, 0, "EF.EXT1", false},
	{dfTelecom, 0x6F4B, 0, "EF.EXT2", false},
	{dfTelecom, 0x6F4C, 0, "EF.EXT3", false},
	{dfTelecom, 0x6F4D, 0, "EF.BDN", false},
	{dfTelecom, 0x6F4E, 0, "EF.EXT4", false},
	{dfTelecom, 0x6F4F, 0, "EF.ECCP", false},
	{dfTelecom, 0x6F54, 0, "EF.SUME", false},
	{dfTelecom, 0x6FE5, 0, "EF.PSISMSC", false},

	{dfPhonebook, 0x4F22, 0, "EF.PSC", false},
	{dfPhonebook, 0x4F23, 0, "EF.CC", false},
	{dfPhonebook, 0x4F24, 0, "EF.PUID", false},
	{dfPhonebook, 0x4F30, 0, "EF.PBR", false},

	{dfGSM, 0x6F05, 0, "EF.LP", false},
	{dfGSM, 0x6F07, 0, "EF.IMSI", true},
	{dfGSM, 0x6F20, 0, "EF.Kc", true},
	{dfGSM, 0x6F30, 0, "EF.PLMNsel", false},
	{dfGSM, 0x6F31, 0, "EF.HPPLMN", false},
	{dfGSM, 0x6F37, 0, "EF.ACMmax", false},
	{dfGSM, 0x6F38, 0, "EF.SST", false},
	{dfGSM, 0x6F39, 0, "EF.ACM", false},
	{dfGSM, 0x6F3E, 0, "EF.GID1", false},
	{dfGSM, 0x6F3F, 0, "EF.GID2", false},
	{dfGSM, 0x6F41, 0, "EF.PUCT", false},
	{dfGSM, 0x6F45, 0, "EF.CBMI", false},
	{dfGSM, 0x6F46, 0, "EF.SPN", false},
	{dfGSM, 0x6F48, 0, "EF.CBMID", false},
	{dfGSM, 0x6F50, 0, "EF.CBMIR", false},
	{dfGSM, 0x6F52, 0, "EF.KcGPRS", true},
	{dfGSM, 0x6F53, 0, "EF.LOCIGPRS", false},
	{dfGSM, 0x6F60, 0, "EF.PLMNwAcT", false},
	{dfGSM, 0x6F61, 0, "EF.OPLMNwAcT", false},
	{dfGSM, 0x6F62, 0, "EF.HPLMNwAcT", false},
	{dfGSM, 0x6F74, 0, "EF.BCCH", false},
	{dfGSM, 0x6F78, 0, "EF.ACC", false},
	{dfGSM, 0x6F7B, 0, "EF.FPLMN", false},
	{dfGSM, 0x6F7E, 0, "EF.LOCI", false},
	{dfGSM, 0x6FAD, 0, "EF.AD", false},
	{dfGSM, 0x6FAE, 0, "EF.Phase", false},
	{dfGSM, 0x6FB7, 0, "EF.ECC", false},
	{dfGSM, 0x6FC5, 0, "EF.PNN", false},
	{dfGSM, 0x6FC6, 0, "EF.OPL", false},

	{dfCDMA, 0x6F22, 0, "EF.IMSI_M", true},
	{dfCDMA, 0x6F23, 0, "EF.IMSI_T", true},
}

// usimFiles follow 3GPP TS 31.102 clause 4 and annex H.
var usimFiles = []file{
	{masterFile, 0x7FFF, 0, "ADF.USIM", false},

	{currentADF, 0x5F3A, 0, "DF.PHONEBOOK", false},
	{currentADF, 0x5F3B, 0, "DF.GSM-ACCESS", false},
	{currentADF, 0x5FC0, 0, "DF.5GS", false},
	{currentADF, 0x6F05, 0x02, "EF.LI", false},
	{currentADF, 0x6F06, 0x17, "EF.ARR", false},
	{currentADF, 0x6F07, 0x07, "EF.IMSI", true},
	{currentADF, 0x6F08, 0x08, "EF.Keys", true},
	{currentADF, 0x6F09, 0x09, "EF.KeysPS", true},
	{currentADF, 0x6F2C, 0, "EF.DCK", true},
	{currentADF, 0x6F31, 0x12, "EF.HPPLMN", false},
	{currentADF, 0x6F32, 0, "EF.CNL", false},
	{currentADF, 0x6F37, 0, "EF.ACMmax", false},
	{currentADF, 0x6F38, 0x04, "EF.UST", false},
	{currentADF, 0x6F39, 0x1C, "EF.ACM", false},
	{currentADF, 0x6F3B, 0, "EF.FDN", false},
	{currentADF, 0x6F3C, 0, "EF.SMS", false},
	{currentADF, 0x6F3E, 0, "EF.GID1", false},
	{currentADF, 0x6F3F, 0, "EF.GID2", false},
	{currentADF, 0x6F40, 0, "EF.MSISDN", false},
	{currentADF, 0x6F41, 0, "EF.PUCT", false},
	{currentADF, 0x6F42, 0, "EF.SMSP", false},
	{currentADF, 0x6F43, 0, "EF.SMSS", false},
	{currentADF, 0x6F45, 0, "EF.CBMI", false},
	{currentADF, 0x6F46, 0, "EF.SPN", false},
	{currentADF, 0x6F47, 0, "EF.SMSR", false},
	{currentADF, 0x6F48, 0x0E, "EF.CBMID", false},
	{currentADF, 0x6F49, 0, "EF.SDN", false},
	{currentADF, 0x6F4B, 0, "EF.EXT2", false},
	{currentADF, 0x6F4C, 0, "EF.EXT3", false},
	{currentADF, 0x6F4D, 0, "EF.BDN", false},
	{currentADF, 0x6F4E, 0, "EF.EXT5", false},
	{currentADF, 0x6F4F, 0x16, "EF.CCP2", false},
	{currentADF, 0x6F50, 0, "EF.CBMIR", false},
	{currentADF, 0x6F55, 0, "EF.EXT4", false},
	{currentADF, 0x6F56, 0x05, "EF.EST", false},
	{currentADF, 0x6F57, 0, "EF.ACL", false},
	{currentADF, 0x6F58, 0, "EF.CMI", false},
	{currentADF, 0x6F5B, 0x0F, "EF.START-HFN", false},
	{currentADF, 0x6F5C, 0x10, "EF.THRESHOLD", false},
	{currentADF, 0x6F60, 0x0A, "EF.PLMNwAcT", false},
	{currentADF, 0x6F61, 0x11, "EF.OPLMNwAcT", false},
	{currentADF, 0x6F62, 0x13, "EF.HPLMNwAcT", false},
	{currentADF, 0x6F73, 0x0C, "EF.PSLOCI", false},
	{currentADF, 0x6F78, 0x06, "EF.ACC", false},
	{currentADF, 0x6F7B, 0x0D, "EF.FPLMN", false},
	{currentADF, 0x6F7E, 0x0B, "EF.LOCI", false},
	{currentADF, 0x6F80, 0x14, "EF.ICI", false},
	{currentADF, 0x6F81, 0x15, "EF.OCI", false},
	{currentADF, 0x6F82, 0, "EF.ICT", false},
	{currentADF, 0x6F83, 0, "EF.OCT", false},
	{currentADF, 0x6FAD, 0x03, "EF.AD", false},
	{currentADF, 0x6FB7, 0x01, "EF.ECC", false},
	{currentADF, 0x6FC3, 0, "EF.Hiddenkey", true},
	{currentADF, 0x6FC4, 0, "EF.NETPAR", false},
	{currentADF, 0x6FC5, 0x19, "EF.PNN", false},
	{currentADF, 0x6FC6, 0x1A, "EF.OPL", false},
	{currentADF, 0x6FC7, 0, "EF.MBDN", false},
	{currentADF, 0x6FC8, 0, "EF.EXT6", false},
	{currentADF, 0x6FC9, 0, "EF.MBI", false},
	{currentADF, 0x6FCA, 0, "EF.MWIS", false},
	{currentADF, 0x6FCB, 0, "EF.CFIS", false},
	{currentADF, 0x6FCC, 0, "EF.EXT7", false},
	{currentADF, 0x6FCD, 0x1B, "EF.SPDI", false},
	{currentADF, 0x6FCE, 0, "EF.MMSN", false},
	{currentADF, 0x6FD0, 0, "EF.MMSICP", false},
	{currentADF, 0x6FD1, 0, "EF.MMSUP", false},
	{currentADF, 0x6FD2, 0, "EF.MMSUCP", false},
	{currentADF, 0x6FD6, 0, "EF.GBABP", false},
	{currentADF, 0x6FD9, 0x1D, "EF.EHPLMN", false},
	{currentADF, 0x6FDA, 0, "EF.GBANL", false},
	{currentADF, 0x6FDB, 0, "EF.EHPLMNPI", false},
	{currentADF, 0x6FDC, 0, "EF.LRPLMNSI", false},
	{currentADF, 0x6FDE, 0, "EF.SPNI", false},
	{currentADF, 0x6FDF, 0, "EF.PNNI", false},
	{currentADF, 0x6FE3, 0x1E, "EF.EPSLOCI", false},
	{currentADF, 0x6FE4, 0x18, "EF.EPSNSC", true},
	{currentADF, 0x6FE7, 0, "EF.UICCIARI", false},
	{currentADF, 0x6FE8, 0, "EF.NASCONFIG", false},
	{currentADF, 0x6FEC, 0, "EF.PWS", false},
	{currentADF, 0x6FF3, 0, "EF.ePDGId", false},
	{currentADF, 0x6FF4, 0, "EF.ePDGSelection", false},

	{dfGSMAccess, 0x4F20, 0x01, "EF.Kc", true},
	{dfGSMAccess, 0x4F52, 0x02, "EF.KcGPRS", true},

	{df5GS, 0x4F01, 0x01, "EF.5GS3GPPLOCI", false},
	{df5GS, 0x4F02, 0x02, "EF.5GSN3GPPLOCI", false},
	{df5GS, 0x4F03, 0x03, "EF.5GS3GPPNSC", true},
	{df5GS, 0x4F04, 0x04, "EF.5GSN3GPPNSC", true},
	{df5GS, 0x4F05, 0x05, "EF.5GAUTHKEYS", true},
	{df5GS, 0x4F06, 0x06, "EF.UAC_AIC", false},
	{df5GS, 0x4F07, 0x07, "EF.SUCI_Calc_Info", false},
	{df5GS, 0x4F08, 0x08, "EF.OPL5G", false},
	{df5GS, 0x4F09, 0x09, "EF.SUPI_NAI", true},
	{df5GS, 0x4F0A, 0x0A, "EF.Routing_Indicator", false},
	{df5GS, 0x4F0B, 0, "EF.URSP", false},
}

// isimFiles follow 3GPP TS 31.103 clause 4. Operators often build both identities from the IMSI.
var isimFiles = []file{
	{masterFile, 0x7FFF, 0, "ADF.ISIM", false},

	{currentADF, 0x6F02, 0x02, "EF.IMPI", true},
	{currentADF, 0x6F03, 0x05, "EF.DOMAIN", false},
	{currentADF, 0x6F04, 0x04, "EF.IMPU", true},
	{currentADF, 0x6F06, 0x06, "EF.ARR", false},
	{currentADF, 0x6F07, 0x07, "EF.IST", false},
	{currentADF, 0x6F09, 0, "EF.P-CSCF", false},
	{currentADF, 0x6FAD, 0x03, "EF.AD", false},
}
