package cardapp

// applications lists all that the package knows. The first stands for no known application.
var applications = [...]*application{
	&plain,
	&cac,
	&emv,
	&globalPlatform,
	&gsm,
	&isim,
	&openPGP,
	&pcsc,
	&piv,
	&uicc,
	&usim,
	&yubicoOATH,
	&yubicoOTP,
}
