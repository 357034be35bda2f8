from fcam_cli.main import main

main()
