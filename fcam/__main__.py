from fcam.cli import main

main()
